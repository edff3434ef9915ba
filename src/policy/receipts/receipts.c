#include "policy/receipts/receipts.h"

#include "policy/builtin.h"
#include "wire/numbers.h"

static const struct aodv_option options[] = {
    {"interval", DURATION_OPTION(interval), "1s",
     "Time between receipts; up to four times this for a slow flow"},
    {"tolerance", INT_OPTION(tolerance, 1, 99), "15",
     "Percent of packets that may be lost beyond what the links explain"},
    {"avoid-period", DURATION_OPTION(avoid), "5min",
     "How long a next hop that lost data is avoided"},
    {"handicap", DURATION_OPTION(handicap), "25ms",
     "Wait of a flooded reply, for each point of blame on the node that it comes from"},
    {NULL},
};

static const struct aodv_message_type messages[] = {{MSG_RECEIPT_REQUEST, AODV_KIND_OTHER},
                                                    {MSG_RECEIPT, AODV_KIND_OTHER},
                                                    {MSG_FLOODED_REPLY, AODV_KIND_REPLY},
                                                    {0}};

static const char *configure(struct aodv_context *ctx)
{
    return audit_configure(ctx) && suspects_configure(ctx) && flooded_reply_configure(ctx)
               ? NULL
               : OUT_OF_MEMORY;
}

/* Where another policy floods every reply, this one's floods have that type, and its own flag. */
static bool is_flooded_reply(const struct aodv_message *msg)
{
    return msg->type == MSG_FLOODED_REPLY ||
           (msg->kind == AODV_KIND_REPLY && msg->type != AODV_RREP &&
            (msg->flags & AODV_REPLY_PAST_ORIGIN));
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    if (msg->type == MSG_RECEIPT_REQUEST || msg->type == MSG_RECEIPT)
        audit_receive(ctx, msg);
    if (msg->kind != AODV_KIND_REQUEST && msg->kind != AODV_KIND_REPLY)
        return AODV_ACCEPT;
    /* Plain AODV relays strip the promise, and would not pass on a receipt either. */
    if (ext_present(msg, EXT_RECEIPT))
        note_promise(ctx, msg->kind == AODV_KIND_REPLY ? msg->dest : msg->origin);
    if (is_flooded_reply(msg))
        return flooded_reply_judge(ctx, msg);

    enum aodv_verdict verdict = detour_judge(ctx, msg);
    return verdict == AODV_ACCEPT && msg->kind == AODV_KIND_REQUEST
               ? flooded_reply_consider(ctx, msg)
               : verdict;
}

static void promise_receipts(struct aodv_message *msg)
{
    aodv_ext_set(msg, EXT_RECEIPT, &(uint8_t){0}, 1);
}

static void answer(struct aodv_context *ctx, struct aodv_message *reply,
                   const struct aodv_message *request)
{
    promise_receipts(reply);
    flooded_reply_make(ctx, reply, request);
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    if (!relayed && msg->kind == AODV_KIND_REQUEST && aodv_owns(ctx, msg->origin)) {
        promise_receipts(msg);
        detour_mark_request(ctx, msg);
    }
    return true;
}

static void event(struct aodv_context *ctx, const struct aodv_event *event)
{
    if (event->type == AODV_EVENT_TRAFFIC)
        audit_traffic(ctx, event);
    detour_event(ctx, event);
    evidence_event(ctx, event);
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
    counter(sink, "flooded_replies", state->floods);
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
    .answer = answer,
    .send = send,
    .event = event,
    .timer = timer,
    .status = status,
    .wants_link_cost = true,
};
