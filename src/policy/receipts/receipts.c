#include "receipts.h"

#include "../builtin.h"
#include "../numbers.h"

static const struct aodv_option options[] = {
    {"interval", DURATION_OPTION(interval), "1s",
     "Time between receipts; up to four times this for a slow flow"},
    {"tolerance", INT_OPTION(tolerance, 1, 99), "15",
     "Percent of packets that may be lost beyond what the links explain"},
    {"avoid-period", DURATION_OPTION(avoid), "5min",
     "How long a next hop that lost data is avoided"},
    {NULL},
};

static const struct aodv_message_type messages[] = {
    {MSG_RECEIPT_REQUEST, AODV_KIND_OTHER}, {MSG_RECEIPT, AODV_KIND_OTHER}, {0}};

static const char *configure(struct aodv_context *ctx)
{
    return audit_configure(ctx) && detour_configure(ctx) ? NULL : OUT_OF_MEMORY;
}

/* Plain AODV relays strip the promise, and would not pass on a receipt either. */
static void note_promise(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct destination *maker =
        destination_put(ctx, msg->kind == AODV_KIND_REPLY ? msg->dest : msg->origin);

    if (maker)
        maker->gives_receipts = true;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    if (msg->type == MSG_RECEIPT_REQUEST || msg->type == MSG_RECEIPT)
        audit_receive(ctx, msg);
    if (msg->kind != AODV_KIND_REQUEST && msg->kind != AODV_KIND_REPLY)
        return AODV_ACCEPT;
    if (ext_present(msg, EXT_RECEIPT))
        note_promise(ctx, msg);
    return detour_judge(ctx, msg);
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    bool request = msg->kind == AODV_KIND_REQUEST;

    if (!relayed && (request || msg->kind == AODV_KIND_REPLY) &&
        aodv_owns(ctx, request ? msg->origin : msg->dest))
        aodv_ext_set(msg, EXT_RECEIPT, &(uint8_t){0}, 1);
    if (request)
        detour_mark_request(ctx, msg, relayed);
    return true;
}

static void event(struct aodv_context *ctx, const struct aodv_event *event)
{
    if (event->type == AODV_EVENT_TRAFFIC)
        audit_traffic(ctx, event);
    else
        detour_event(ctx, event);
}

static void timer(struct aodv_context *ctx)
{
    audit_timer(ctx);
    detour_timer(ctx);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "requested", state->requested);
    counter(sink, "received", state->received);
    counter(sink, "missed", state->missed);
    counter(sink, "detours", state->detours);
    counter(sink, "no_detour", state->no_detour);
}

const struct aodv_policy policy_receipts = {
    .abi = AODV_POLICY_ABI,
    .name = "receipts",
    .summary = "Leaves routes that lose data, by the destination's count",
    .messages = messages,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .send = send,
    .event = event,
    .timer = timer,
    .status = status,
};
