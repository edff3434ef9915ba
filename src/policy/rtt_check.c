/*
 * rtt-check, from Enhanced RID-AODV: learns how long a reply takes for each hop
 * that it claims, and doubts one that comes far sooner. Requests carry the D flag,
 * since a relay that answers from its table is early too.
 */
#include "policy/builtin.h"
#include "policy/lib/common.h"

#define SAMPLES 8
#define SAMPLES_TO_JUDGE 3
#define EARLY_MEMORY (5 * AODV_SECOND)

struct options {
    int64_t percent;
};

static const struct aodv_option options[] = {
    {"early-percent", PERCENT_OPTION(percent, 1, 100), "50",
     "A reply is early below this share of the fastest recent time per hop"},
    {NULL},
};

/* A later ring of the same search must not make an early neighbor look punctual. */
struct early {
    struct early_key {
        struct aodv_addr neighbor, dest;
    } key;
    aodv_time at;
};

struct state {
    aodv_time samples[SAMPLES];
    int64_t sample_count, doubted;
    struct aodv_table *early;
};

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->early, struct early, key, MAX_DESTINATIONS, MINUTE)
               ? NULL
               : OUT_OF_MEMORY;
}

static aodv_time fastest_hop(const struct state *state)
{
    aodv_time fastest = state->samples[0];

    for (int64_t i = 1; i < MIN(state->sample_count, SAMPLES); i++)
        fastest = MIN(fastest, state->samples[i]);
    return fastest;
}

/* Forgeries that get through must not teach that hops take no time. The engine's estimate comes
 * from the echoes of this node's own requests. */
static void learn(struct aodv_context *ctx, aodv_time per_hop)
{
    struct state *state = aodv_state(ctx);

    if (per_hop >= aodv_self(ctx)->hop_time)
        state->samples[state->sample_count++ % SAMPLES] = per_hop;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (!is_judged_reply(ctx, msg))
        return AODV_ACCEPT;

    const struct aodv_search *search = aodv_search(ctx, msg->origin, msg->dest);
    if (!search || !search->dest_only)
        return AODV_ACCEPT;

    struct early_key key = {msg->from, msg->dest};
    struct early *early = aodv_table_get(state->early, &key);
    aodv_time now = aodv_now(ctx);
    unsigned hops = MAX(msg->hops, 1);
    aodv_time least = hops * fastest_hop(state) * opt->percent / 100;
    bool judging = state->sample_count >= SAMPLES_TO_JUDGE;
    /* It may answer the request before the last, unless this neighbor was early for that too. */
    bool was_early = early && early->at >= search->first && now - early->at < EARLY_MEMORY;
    aodv_time elapsed = now - (was_early ? search->last : search->previous);

    if (!judging || elapsed >= least) {
        learn(ctx, (now - search->last) / hops);
        return AODV_ACCEPT;
    }
    early = aodv_table_put(state->early, &key);
    if (early)
        early->at = now;
    state->doubted++;
    if (aodv_self(ctx)->literal)
        aodv_convict(ctx, msg->from, MINUTE, "replied too soon for %u hops", msg->hops + 1U);
    return aodv_because(ctx, AODV_DOUBT, "%.2f ms for %u hops; at least %.2f ms expected",
                        (double)elapsed / AODV_MS, msg->hops + 1U, (double)least / AODV_MS);
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    (void)ctx;
    if (msg->kind == AODV_KIND_REQUEST && !relayed)
        msg->flags |= AODV_RREQ_DEST_ONLY;
    return true;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "too_early", state->doubted);
}

const struct aodv_policy policy_rtt_check = {
    .abi = AODV_POLICY_ABI,
    .name = "rtt-check",
    .summary = "Doubts replies that come too soon for their hop count",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .send = send,
    .status = status,
};
