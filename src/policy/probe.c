/*
 * probe, from BRM-AODV: now and then a node sends a request from a fake source for a
 * fake destination, and probes more often the less it trusts its surroundings. It
 * adds nothing to the wire format.
 */
#include "policy/builtin.h"
#include "policy/lib/trial.h"

#define HOP_TIMES_KEPT 3
#define QUIET_PROBES_TO_RISE 2
#define MAX_PROBES 64
#define CLEARED_FOR AODV_SECOND

enum level { LEVEL_THREAT, LEVEL_NORMAL, LEVEL_TRUST, LEVEL_COUNT };

struct options {
    aodv_time min[LEVEL_COUNT], max[LEVEL_COUNT], validate, traffic_time, block;
    int64_t max_confidence, ttl_min, ttl_max;
};

/* The paper's Table I */
static const struct aodv_option options[] = {
    {"min-threat", DURATION_OPTION(min[LEVEL_THREAT]), "5s", "Least time between probes at threat"},
    {"max-threat", DURATION_OPTION(max[LEVEL_THREAT]), "30s", "Most time between probes at threat"},
    {"min-normal", DURATION_OPTION(min[LEVEL_NORMAL]), "30s",
     "Least time between probes at normal"},
    {"max-normal", DURATION_OPTION(max[LEVEL_NORMAL]), "90s", "Most time between probes at normal"},
    {"min-trust", DURATION_OPTION(min[LEVEL_TRUST]), "90s", "Least time between probes at trust"},
    {"max-trust", DURATION_OPTION(max[LEVEL_TRUST]), "150s", "Most time between probes at trust"},
    {"rrep-validate", DURATION_OPTION(validate), "5s", "A probe unanswered for this long is quiet"},
    {"traffic-time", DURATION_OPTION(traffic_time), "10s", "How long a probe is remembered"},
    {"max-confidence", INT_OPTION(max_confidence, 1, 1000), "7",
     "Early answers to probes before a neighbor's replies are doubted"},
    {"ttl-min", INT_OPTION(ttl_min, 1, 254), "1", "Least TTL of a probe"},
    {"ttl-max", INT_OPTION(ttl_max, 1, 254), "4", "Most TTL of a probe"},
    BLOCK_OPTION,
    {NULL},
};

struct probe {
    struct probe_key {
        struct aodv_addr source, dest;
    } key;
    aodv_time sent;
    bool decided, answered;
};

struct hop_times {
    struct aodv_addr dest;
    aodv_time times[HOP_TIMES_KEPT];
    unsigned count;
};

struct standing {
    struct aodv_addr neighbor;
    int64_t confidence_lost;
    aodv_time until;
};

struct state {
    struct trials trials;
    struct aodv_table *probes, *hop_times, *standings;
    enum level level;
    unsigned quiet_probes;
    aodv_time next_probe;
    int64_t sent, answered;
};

static void schedule(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    state->next_probe =
        aodv_now(ctx) + random_between(ctx, opt->min[state->level], opt->max[state->level]);
    aodv_wake(ctx, state->next_probe);
}

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    for (int level = 0; level < LEVEL_COUNT; level++)
        if (opt->min[level] > opt->max[level])
            return "a min- interval is longer than its max-";
    if (opt->ttl_min > opt->ttl_max)
        return "ttl-min is more than ttl-max";
    if (!state->probes)
        state->level = LEVEL_NORMAL;
    if (!ENSURE_TABLE(ctx, state->probes, struct probe, key, MAX_PROBES) ||
        !ENSURE_EXPIRING(ctx, state->hop_times, struct hop_times, dest, MAX_DESTINATIONS, HOUR) ||
        !ENSURE_EXPIRING(ctx, state->standings, struct standing, neighbor, MAX_NEIGHBORS, HOUR))
        return OUT_OF_MEMORY;
    if (!state->next_probe || state->next_probe > aodv_now(ctx) + opt->max[state->level])
        schedule(ctx);
    return trials_configure(ctx, opt->block);
}

/*
 * If the fake source is a real node after all, number 0 displaces no route to it, and
 * the engine repairs whatever traffic the new routes bring here.
 */
static void send_probe(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct probe_key key = {unused_address(ctx), unused_address(ctx)};

    if (!aodv_addr_is_set(key.source) || !aodv_addr_is_set(key.dest) ||
        aodv_addr_equal(key.source, key.dest) || aodv_route(ctx, key.source)) {
        state->next_probe = aodv_now(ctx) + AODV_SECOND;
        return;
    }
    schedule(ctx);

    struct probe *probe = aodv_table_put(state->probes, &key);
    if (!probe)
        return;
    *probe = (struct probe){key, aodv_now(ctx), false};
    state->sent++;
    aodv_send(
        ctx,
        &(struct aodv_message){
            .ttl = (uint8_t)random_between(ctx, opt->ttl_min, opt->ttl_max),
            .type = AODV_RREQ,
            .flags = fake_request_flags(ctx),
            .hops = aodv_self(ctx)->literal ? (uint8_t)random_between(ctx, 1, opt->ttl_max) : 1,
            .id = (uint32_t)random_between(ctx, 0, UINT32_MAX),
            .dest = key.dest,
            .origin = key.source,
        },
        NULL);
}

static void note_quiet_probe(struct state *state)
{
    if (++state->quiet_probes < QUIET_PROBES_TO_RISE)
        return;
    state->quiet_probes = 0;
    if (state->level < LEVEL_TRUST)
        state->level++;
}

static void timer(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    trial_timer(ctx);
    if (aodv_now(ctx) >= state->next_probe)
        send_probe(ctx);
    aodv_wake(ctx, state->next_probe);
    AODV_TABLE_FOREACH(struct probe, probe, state->probes) {
        if (!probe->decided && aodv_now(ctx) >= probe->sent + opt->validate) {
            probe->decided = true;
            note_quiet_probe(state);
        }

        aodv_time due = probe->sent + (probe->decided ? opt->traffic_time : opt->validate);
        if (aodv_now(ctx) >= due)
            aodv_table_delete(state->probes, probe);
        else
            aodv_wake(ctx, due);
    }
}

static void note_hop_time(struct aodv_context *ctx, const struct aodv_message *reply)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_search *search = aodv_search(ctx, reply->origin, reply->dest);
    struct hop_times *entry = search ? aodv_table_put(state->hop_times, &reply->dest) : NULL;

    if (entry)
        entry->times[entry->count++ % HOP_TIMES_KEPT] =
            (aodv_now(ctx) - search->last) / (reply->hops + 1);
}

static aodv_time average_hop_time(const struct state *state)
{
    aodv_time sum = 0;
    int64_t count = 0;

    AODV_TABLE_FOREACH(const struct hop_times, entry, state->hop_times) {
        for (unsigned i = 0; i < MIN(entry->count, HOP_TIMES_KEPT); i++, count++)
            sum += entry->times[i];
    }
    return count ? sum / count : 0;
}

/* Returns whether any is left. */
static bool lose_confidence(struct aodv_context *ctx, struct aodv_addr neighbor)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct standing *standing = aodv_table_put(state->standings, &neighbor);

    if (!standing)
        return true;
    if (aodv_now(ctx) >= standing->until)
        standing->confidence_lost = 0;
    standing->confidence_lost++;
    standing->until = aodv_now(ctx) + opt->max[LEVEL_TRUST];
    return standing->confidence_lost < opt->max_confidence;
}

static void probe_answered(struct aodv_context *ctx, struct probe *probe,
                           const struct aodv_message *reply)
{
    struct state *state = aodv_state(ctx);

    if (!is_judged_reply(ctx, reply))
        return;
    if (!probe->answered) {
        probe->decided = probe->answered = true;
        state->answered++;
        state->quiet_probes = 0;
        state->level = LEVEL_THREAT;
        schedule(ctx);
    }

    bool is_early = (aodv_now(ctx) - probe->sent) / (reply->hops + 1) < average_hop_time(state);
    bool has_confidence = !is_early || lose_confidence(ctx, reply->from);
    /* The paper takes a neighbor for the maker if it claims to be next to the destination. */
    bool is_spared = aodv_self(ctx)->literal && reply->hops != 1 && has_confidence;
    trial_open(ctx,
               (struct charge){reply->from, CLEARED_FOR, is_spared, .paper_bars_for = AODV_NEVER},
               "answered a probe from %s for %s", AODV_ADDR_TEXT(probe->key.source),
               AODV_ADDR_TEXT(probe->key.dest));
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    const struct state *state = aodv_state(ctx);

    if (trial_takes(ctx, msg))
        return AODV_DROP;
    if (msg->kind != AODV_KIND_REPLY)
        return AODV_ACCEPT;

    struct probe *probe =
        aodv_table_get(state->probes, &(struct probe_key){msg->origin, msg->dest});
    if (probe) {
        probe_answered(ctx, probe, msg);
        return AODV_DROP;
    }

    /* It may only have passed on another's lies, so it is not blacklisted. */
    const struct standing *standing = aodv_table_get(state->standings, &msg->from);
    if (standing && aodv_now(ctx) < standing->until &&
        standing->confidence_lost >= opt->max_confidence && is_secondhand_reply(msg))
        return aodv_because(ctx, AODV_DOUBT, "no confidence is left in its sender");
    note_hop_time(ctx, msg);
    return AODV_ACCEPT;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    trial_status(ctx, counter, sink);
    counter(sink, "probes", state->sent);
    counter(sink, "probes_answered", state->answered);
    counter(sink, "trust_level", state->level);
}

const struct aodv_policy policy_probe = {
    .abi = AODV_POLICY_ABI,
    .name = "probe",
    .summary = "Finds forging neighbors with periodic fake requests",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .event = trial_event,
    .timer = timer,
    .status = status,
};
