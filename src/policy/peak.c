/*
 * peak, from MR-AODV: the highest believable number grows with the traffic that
 * could have raised it. PEAK is the table's number, plus the requests sent, plus the
 * replies received. A reply above it marks its sender.
 */
#include "policy/builtin.h"
#include "policy/lib/trial.h"

#include <inttypes.h>

#define CLEARED_FOR (5 * AODV_SECOND)
#define MAX_GROWTH UINT16_MAX

struct options {
    int64_t start;
    aodv_time half_life, block;
};

static const struct aodv_option options[] = {
    {"initial-lead", INT_OPTION(start, 0, INT32_MAX), "20",
     "PEAK's lead over the table's number at rest"},
    {"half-life", DURATION_OPTION(half_life), "1min", "Time in which the growth of PEAK halves"},
    BLOCK_OPTION,
    {NULL},
};

struct state {
    struct trials trials;
    int64_t growth;
    aodv_time halved_at;
    int64_t requests, replies, papers_peak; /* for `literal` */
};

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);

    return trials_configure(ctx, opt->block);
}

/* Without the decay, a node that has run for a week would believe anything. */
static int64_t grow(struct aodv_context *ctx, int64_t by)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    int64_t halvings = (aodv_now(ctx) - state->halved_at) / opt->half_life;

    state->halved_at += halvings * opt->half_life;
    state->growth = MIN((state->growth >> MIN(halvings, 32)) + by, MAX_GROWTH);
    return state->growth;
}

/* Only a reply that passes raises PEAK, or a forger could raise it by replying. */
static int64_t above_peak(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct options *opt = aodv_options(ctx);
    int64_t excess = seq_lead(ctx, reply) - opt->start - grow(ctx, 0);

    if (excess <= 0)
        grow(ctx, 1);
    return excess;
}

/* The paper adds all three terms to the last PEAK with every reply, and never lowers it. */
static int64_t above_papers_peak(struct aodv_context *ctx, const struct aodv_message *reply)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_route *route = aodv_route(ctx, reply->dest);
    int64_t known = route && route->has_seq ? route->seq : 0;

    state->replies++;
    state->papers_peak =
        MIN(state->papers_peak + state->requests + state->replies + known, UINT32_MAX);
    return reply->dest_seq - state->papers_peak;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    if (trial_takes(ctx, msg))
        return AODV_DROP;
    if (!is_judged_reply(ctx, msg))
        return AODV_ACCEPT;

    int64_t excess = aodv_self(ctx)->literal ? above_papers_peak(ctx, msg) : above_peak(ctx, msg);
    if (excess <= 0)
        return AODV_ACCEPT;

    struct charge charge = {msg->from, CLEARED_FOR, .paper_bars_for = AODV_NEVER};
    enum aodv_verdict verdict =
        trial_open(ctx, charge, "offered %s with a number %" PRId64 " above PEAK",
                   AODV_ADDR_TEXT(msg->dest), excess);
    return aodv_because(ctx, MAX(verdict, AODV_DOUBT), "number %" PRId64 " above PEAK", excess);
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    struct state *state = aodv_state(ctx);

    (void)relayed;
    if (is_broadcast_request(msg)) {
        state->requests++;
        grow(ctx, 1);
    }
    return true;
}

const struct aodv_policy policy_peak = {
    .abi = AODV_POLICY_ABI,
    .name = "peak",
    .summary = "Doubts replies whose sequence number is above a moving PEAK",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .send = send,
    .event = trial_event,
    .timer = trial_timer,
    .status = trial_status,
};
