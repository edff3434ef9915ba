/*
 * bait, from EAODV: before a discovery, a request for an address that no one should
 * have draws out the nodes that answer everything. Replies record who made them.
 *
 * The bait has the D flag, so any maker but the destination shows itself. The first
 * honest node on the way back sees that, and a forged reply goes no further.
 */
#include "policy/builtin.h"
#include "policy/lib/trial.h"
#include "wire/numbers.h"

#define CLEARED_FOR (10 * AODV_SECOND)
#define CLEARED_BRIEFLY (AODV_SECOND / 2)
#define LEAST_SPACING AODV_SECOND
/* A discovery waits until the bait has had time to go this far and back. */
#define HEAD_START_HOPS 8

struct options {
    aodv_time interval, block;
};

static const struct aodv_option options[] = {
    {"interval", DURATION_OPTION(interval), "5s",
     "Time between baits along a route in use, for gray holes"},
    BLOCK_OPTION,
    {NULL},
};

struct state {
    struct trials trials;
    struct aodv_addr bait;
    aodv_time cast_at;
    int64_t casts;
};

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);

    return trials_configure(ctx, opt->block);
}

static bool cast(struct aodv_context *ctx, unsigned ttl, aodv_time spacing)
{
    struct state *state = aodv_state(ctx);
    struct aodv_message request;

    if (state->casts > 0 && aodv_now(ctx) - state->cast_at < spacing)
        return false;
    state->bait = unused_address(ctx);
    if (!aodv_addr_is_set(state->bait))
        return false;
    state->casts++;
    state->cast_at = aodv_now(ctx);
    aodv_compose(ctx, &request, AODV_RREQ);
    request.ttl = (uint8_t)ttl;
    request.flags = fake_request_flags(ctx);
    request.dest = state->bait;
    aodv_send(ctx, &request, NULL);
    return true;
}

static void event(struct aodv_context *ctx, const struct aodv_event *event)
{
    const struct options *opt = aodv_options(ctx);
    const struct aodv_self *self = aodv_self(ctx);

    trial_event(ctx, event);
    if (event->type == AODV_EVENT_DISCOVERY_START && cast(ctx, self->diameter, LEAST_SPACING))
        aodv_discovery_wait(ctx, event->subject, aodv_wait(ctx, 0, HEAD_START_HOPS));
    if (event->type == AODV_EVENT_TRAFFIC && event->hops > 1 && !self->literal)
        cast(ctx, MIN(event->hops + 1, self->diameter), opt->interval);
}

/* In the paper, the source believes the record. A reply without one was made by its sender. */
static enum aodv_verdict judge_by_record(struct aodv_context *ctx, struct aodv_message *reply,
                                         struct aodv_addr maker, bool took_bait)
{
    ext_set_addr(reply, EXT_RECORD, maker);
    if (!took_bait)
        return AODV_ACCEPT;
    aodv_bar_replies(ctx, maker, AODV_NEVER, "is recorded as the maker of a reply to the bait");
    return aodv_because(ctx, AODV_DROP, "made by %s", AODV_ADDR_TEXT(maker));
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);

    if (trial_takes(ctx, msg))
        return AODV_DROP;
    if (msg->kind != AODV_KIND_REPLY)
        return AODV_ACCEPT;

    const struct aodv_search *search = aodv_search(ctx, msg->origin, msg->dest);
    struct aodv_addr recorded = ext_addr(msg, EXT_RECORD);
    struct aodv_addr maker = aodv_addr_is_set(recorded) ? recorded : msg->from;
    bool took_bait = aodv_owns(ctx, msg->origin) && aodv_addr_equal(msg->dest, state->bait);
    bool out_of_turn = search && search->dest_only && !aodv_addr_equal(maker, msg->dest);

    if (aodv_self(ctx)->literal)
        return judge_by_record(ctx, msg, maker, took_bait);
    if (!is_secondhand_reply(msg) ||
        (!took_bait && !out_of_turn && !aodv_addr_equal(maker, msg->from)))
        return AODV_ACCEPT;

    struct charge charge = {msg->from, took_bait || out_of_turn ? CLEARED_BRIEFLY : CLEARED_FOR,
                            .clears_doubt = true};
    enum aodv_verdict verdict = trial_open(ctx, charge, "%s for %s",
                                           took_bait     ? "took the bait"
                                           : out_of_turn ? "answered in the destination's place"
                                                         : "made a reply",
                                           AODV_ADDR_TEXT(msg->dest));
    return aodv_because(ctx, verdict, "made by %s", AODV_ADDR_TEXT(maker));
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    if (msg->kind != AODV_KIND_REPLY || relayed)
        return true;
    ext_set_addr(msg, EXT_RECORD, aodv_owns(ctx, msg->dest) ? msg->dest : aodv_self(ctx)->addr);
    return true;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    trial_status(ctx, counter, sink);
    counter(sink, "baits", state->casts);
}

const struct aodv_policy policy_bait = {
    .abi = AODV_POLICY_ABI,
    .name = "bait",
    .summary = "Draws out forgers with a fake request before each discovery",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .send = send,
    .event = event,
    .timer = trial_timer,
    .status = status,
};
