#include "policy/receipts/receipts.h"

#include "policy/builtin.h"
#include "wire/numbers.h"

#define CLEAN_LINK_LOSS 0.1

static const struct aodv_option options[] = {
    {"interval", DURATION_OPTION(interval), "500ms",
     "Time between receipts; up to eight times this for a slow flow"},
    {"tolerance", PERCENT_OPTION(tolerance, 1, 99), "2",
     "Percent of packets that a link may lose beyond what other links do"},
    {"avoid-period", DURATION_OPTION(avoid), "5min", "How long a link that lost data is avoided"},
    {"handicap", DURATION_OPTION(handicap), "25ms",
     "Beside nodes of release 0.1.0: wait of a flooded reply, for each point of blame"},
    {NULL},
};

static const struct aodv_message_type messages[] = {
    {MSG_RECEIPT_REQUEST, AODV_KIND_OTHER},
    {MSG_RECEIPT, AODV_KIND_OTHER},
    {MSG_FLOODED_REPLY, AODV_KIND_REPLY},
    {MSG_AUDIT, AODV_KIND_OTHER},
    {MSG_REPORT, AODV_KIND_OTHER},
    {MSG_PATH_SETUP, AODV_KIND_OTHER},
    {MSG_PATH_SEARCH, AODV_KIND_OTHER},
    {MSG_PATH_OFFER, AODV_KIND_OTHER},
    {0},
};

static const char *configure(struct aodv_context *ctx)
{
    return audit_configure(ctx) && evidence_configure(ctx) && witness_configure(ctx) &&
                   search_configure(ctx) && flooded_reply_configure(ctx) && released_configure(ctx)
               ? NULL
               : OUT_OF_MEMORY;
}

bool has_come(struct aodv_context *ctx, aodv_time *when)
{
    if (*when > aodv_now(ctx))
        aodv_wake(ctx, *when);
    if (!*when || *when > aodv_now(ctx))
        return false;
    *when = 0;
    return true;
}

struct aodv_addr answerable_for(struct aodv_context *ctx, struct aodv_addr end)
{
    struct aodv_prefix mesh = aodv_self(ctx)->mesh;

    return aodv_prefix_contains(mesh, end) ? end : mesh.addr;
}

/* Where another policy floods every reply, this one's floods have that type, and its own flag. */
static bool is_flooded_reply(const struct aodv_message *msg)
{
    return msg->type == MSG_FLOODED_REPLY ||
           (msg->kind == AODV_KIND_REPLY && msg->type != AODV_RREP &&
            (msg->flags & AODV_REPLY_PAST_ORIGIN));
}

static void receive_own_type(struct aodv_context *ctx, const struct aodv_message *msg)
{
    bool is_source = aodv_owns(ctx, msg->type == MSG_PATH_OFFER ? msg->dest : msg->origin);

    if (msg->type == MSG_REPORT)
        (is_source ? audit_take_report : witness_take_report)(ctx, msg);
    else if (msg->type == MSG_PATH_OFFER)
        (is_source ? steering_take_offer : search_take_offer)(ctx, msg);
    else if (msg->type == MSG_PATH_SEARCH && !is_source)
        search_take(ctx, msg);
    else if ((msg->type == MSG_AUDIT || msg->type == MSG_PATH_SETUP) && !is_source)
        witness_take_audit(ctx, msg);
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    if (msg->type == AODV_RREP && msg->kind == AODV_KIND_REPLY && steering_postpones(ctx, msg))
        return AODV_DROP;

    enum aodv_verdict verdict = released_receive(ctx, msg);
    if (verdict != AODV_ACCEPT)
        return verdict;
    if (is_flooded_reply(msg))
        return flooded_reply_judge(ctx, msg);
    if (msg->kind == AODV_KIND_REQUEST)
        return flooded_reply_consider(ctx, msg);
    receive_own_type(ctx, msg);
    return AODV_ACCEPT;
}

static void answer(struct aodv_context *ctx, struct aodv_message *reply,
                   const struct aodv_message *request)
{
    flooded_reply_make(ctx, reply, request);
    released_amend(ctx, reply);
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    if (!relayed && msg->kind == AODV_KIND_REQUEST && aodv_owns(ctx, msg->origin))
        released_amend(ctx, msg);
    return true;
}

/* Waiting until a suspect link is given up would cost a pinned flow five times the packets. But on
 * a lossy link the alarm is too often false. */
static bool ends_pins(struct aodv_context *ctx, const struct aodv_event *event)
{
    if (event->type != AODV_EVENT_NEIGHBOR_SUSPECT)
        return event->type == AODV_EVENT_NEIGHBOR_LOST;

    const struct aodv_neighbor *link = aodv_neighbor(ctx, event->subject);
    return link && link->loss < CLEAN_LINK_LOSS;
}

static void event(struct aodv_context *ctx, const struct aodv_event *event)
{
    if (event->type == AODV_EVENT_TRAFFIC && !audit_traffic(ctx, event))
        released_traffic(ctx, event);
    if (event->type == AODV_EVENT_DISCOVERY_START)
        steering_hold_discovery(ctx, event->subject);
    if (event->type == AODV_EVENT_ROUTE_DOWN)
        audit_route_lost(ctx, event);
    if (ends_pins(ctx, event)) {
        audit_link_lost(ctx, event->subject);
        witness_link_lost(ctx, event->subject);
    }
}

static void timer(struct aodv_context *ctx)
{
    audit_timer(ctx);
    witness_timer(ctx);
    search_timer(ctx);
    released_timer(ctx);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "requested", state->requested);
    counter(sink, "received", state->received);
    counter(sink, "missed", state->missed);
    counter(sink, "faulty_links", state->faults);
    counter(sink, "detours", state->detours);
    counter(sink, "no_detour", state->no_detour);
    counter(sink, "flooded_replies", state->floods);
}

const struct aodv_policy policy_receipts = {
    .abi = AODV_POLICY_ABI,
    .name = "receipts",
    .summary = "Finds where data is lost or changed, and moves it to a path that delivers",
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
    .wants_samples = true,
};
