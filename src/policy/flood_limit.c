/*
 * flood-limit: bounds what a flood of control messages from one neighbor can cost.
 *
 * Each neighbor has a budget. What is dropped is charged at half price, so a neighbor
 * gets nothing through at twice the rate, while an honest relay that is a little over
 * loses only a little. Made-up originators may be real nodes, so a request also may
 * not pull a route that is carrying data toward its sender.
 *
 * Each budget can be saved up for 8 seconds. They scale with its `rate` and `burst`.
 * Acknowledgments and repeats of a flood are free. By default a neighbor may send 50 new requests
 * and 50 new flooded replies a second, 400 HELLOs and link checks, and 400 other messages. All
 * neighbors that have never acknowledged anything share three times that, and addresses not heard
 * before share 50 messages a second.
 */
#include "policy/builtin.h"
#include "policy/lib/common.h"

/* Other messages do not spread as floods do. */
#define OTHER_FACTOR 8
/* All neighbors that have never acknowledged anything share this many budgets, as a flooder can
 * make up its own address too. */
#define STRANGER_FACTOR 3
#define RECHECK_AFTER (400 * AODV_MS)
#define RECHECK_SPACING (4 * AODV_SECOND)
/* The copy of a request that comes along the route gets this long, or twice its usual time. */
#define LONGEST_LEAP 65536
#define REROUTE_WAIT (30 * AODV_MS)
#define LONGEST_DEBT (2 * AODV_SECOND)

struct options {
    int64_t rate, burst;
};

static const struct aodv_option options[] = {
    {"rate", INT_OPTION(rate, 1, 100000), "50", "New requests a second from one neighbor"},
    {"burst", INT_OPTION(burst, 1, 100000), "400", "Requests at once, after a quiet time"},
    {NULL},
};

/* UPKEEP is what keeps the link itself alive, so that no other flood can spend it. */
enum purse { REQUESTS, FLOODED_REPLIES, OTHER_FLOODS, OTHERS, UPKEEP, FREE };

/* A budget is the time up to which it has been spent. */
struct budgets {
    struct aodv_addr neighbor;
    bool proven;
    aodv_time spent[FREE];
};

struct refusal {
    struct aodv_addr origin;
    struct aodv_addr dest; /* of the first request that was refused, at `since` */
    uint32_t id;
    aodv_time since, next_check;
};

struct state {
    struct aodv_table *neighbors, *refusals;
    struct budgets strangers;
    aodv_time newcomers;
    int64_t over_budget, kept_routes;
};

static aodv_time burst_time(const struct options *opt)
{
    return opt->burst * AODV_SECOND / opt->rate;
}

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->neighbors, struct budgets, neighbor, MAX_NEIGHBORS,
                           burst_time(opt) + MINUTE) &&
                   ENSURE_EXPIRING(ctx, state->refusals, struct refusal, origin, MAX_DESTINATIONS,
                                   RECHECK_SPACING)
               ? NULL
               : OUT_OF_MEMORY;
}

static bool spend(struct aodv_context *ctx, aodv_time *spent, int64_t factor)
{
    const struct options *opt = aodv_options(ctx);
    aodv_time price = AODV_SECOND / (opt->rate * factor);
    aodv_time limit = aodv_now(ctx) + burst_time(opt);
    bool affordable = *spent + price <= limit;

    *spent =
        MIN(MAX(*spent, aodv_now(ctx)) + (affordable ? price : price / 2), limit + LONGEST_DEBT);
    return affordable;
}

/* Such as a link check. */
static bool is_one_hop_broadcast(struct aodv_context *ctx, const struct aodv_message *msg)
{
    return !aodv_addr_is_set(msg->to) && (aodv_traits(ctx, msg) & AODV_TRAIT_ONE_HOP);
}

/* Acknowledgments and repeated broadcasts are free, as the engine does next to nothing for them. */
static enum purse purse_for(struct aodv_context *ctx, const struct aodv_message *msg)
{
    if (msg->kind == AODV_KIND_ACK)
        return FREE;
    if (msg->kind == AODV_KIND_REPLY && msg->type != AODV_RREP)
        return aodv_seen(ctx, msg) && !aodv_addr_is_set(msg->to) ? FREE : FLOODED_REPLIES;
    if (msg->kind == AODV_KIND_HELLO || is_one_hop_broadcast(ctx, msg))
        return UPKEEP;
    if (msg->kind != AODV_KIND_REQUEST)
        return msg->kind == AODV_KIND_OTHER && !aodv_addr_is_set(msg->to) ? OTHER_FLOODS : OTHERS;
    if (aodv_seen(ctx, msg))
        return aodv_addr_is_set(msg->to) ? UPKEEP : FREE;
    return aodv_owns(ctx, msg->dest) && aodv_addr_equal(msg->origin, msg->from) ? UPKEEP : REQUESTS;
}

static bool is_within_budget(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);

    /* Each sender costs a route, and an entry in the kernel's small ARP table. */
    if (!aodv_table_get(state->neighbors, &msg->from) && !aodv_neighbor(ctx, msg->from) &&
        !spend(ctx, &state->newcomers, 1))
        return false;

    const struct aodv_neighbor *neighbor = aodv_neighbor(ctx, msg->from);
    struct budgets *budgets = aodv_table_put(state->neighbors, &msg->from);
    enum purse purse = purse_for(ctx, msg);
    int64_t factor = purse == REQUESTS || purse == FLOODED_REPLIES ? 1 : OTHER_FACTOR;

    if (!budgets || purse == FREE)
        return budgets;
    budgets->proven |= neighbor && neighbor->checks > 0;
    return spend(ctx, &budgets->spent[purse], factor) &&
           (budgets->proven ||
            spend(ctx, &state->strangers.spent[purse], factor * STRANGER_FACTOR));
}

static bool admit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);

    if (is_within_budget(ctx, msg))
        return true;
    state->over_budget++;
    if ((state->over_budget & (state->over_budget - 1)) == 0)
        aodv_log(ctx, "%s sends too many control messages", AODV_ADDR_TEXT(msg->from));
    return false;
}

/*
 * Requests that come only from elsewhere may be true, and the route broken further on. That matters
 * only if their search is failing, and so asks again. One request shows nothing: on a busy channel
 * its copy along the route is often lost, and then each recheck would set off several more.
 */
static void recheck_route(struct aodv_context *ctx, struct refusal *refusal,
                          const struct aodv_message *request)
{
    aodv_time now = aodv_now(ctx);

    if (!refusal->since || now - refusal->since > RECHECK_SPACING)
        *refusal =
            (struct refusal){request->origin, request->dest, request->id, now, refusal->next_check};
    if (!is_broadcast_request(request) || !aodv_addr_equal(request->dest, refusal->dest) ||
        request->id == refusal->id)
        return;
    if (now - refusal->since >= aodv_wait(ctx, RECHECK_AFTER, 1) && now >= refusal->next_check) {
        refusal->next_check = now + RECHECK_SPACING;
        aodv_refresh(ctx, refusal->origin);
    }
}

/* Not if its sender has used half of what it may save up for requests, nor if its number has leapt
 * further than that of a node in use could have. */
static bool is_credible(struct aodv_context *ctx, const struct aodv_message *reroute,
                        const struct aodv_route *route)
{
    const struct state *state = aodv_state(ctx);
    const struct budgets *budgets = aodv_table_get(state->neighbors, &reroute->from);

    if (route->has_seq && aodv_seq_ahead(reroute->origin_seq, route->seq) > LONGEST_LEAP)
        return false;
    return !budgets ||
           budgets->spent[REQUESTS] - aodv_now(ctx) <= burst_time(aodv_options(ctx)) / 2;
}

/* A true request also arrives along the route in use, and that copy is taken. */
static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);

    if (msg->kind != AODV_KIND_REQUEST || aodv_addr_equal(msg->from, msg->origin) ||
        aodv_seen(ctx, msg))
        return AODV_ACCEPT;

    const struct aodv_route *route = aodv_route(ctx, msg->origin);
    if (!route || !route->in_use || route->doubted)
        return AODV_ACCEPT;
    /* Two nodes that look for each other both have reason to. */
    if (aodv_owns(ctx, msg->dest) && aodv_search(ctx, msg->dest, msg->origin))
        return AODV_ACCEPT;

    struct refusal *refusal = aodv_table_put(state->refusals, &msg->origin);
    if (!refusal)
        return AODV_ACCEPT;
    if (aodv_addr_equal(route->next_hop, msg->from)) {
        refusal->since = 0;
        return AODV_ACCEPT;
    }
    /* The relays of the route in use may be the ones that it complains of, and so hold it back. */
    if ((aodv_traits(ctx, msg) & AODV_TRAIT_REROUTE) && is_credible(ctx, msg, route)) {
        if (msg->postponed)
            return AODV_ACCEPT;
        aodv_postpone(ctx, msg, aodv_wait(ctx, REROUTE_WAIT, 2 * route->hops));
        return AODV_DROP;
    }
    recheck_route(ctx, refusal, msg);
    state->kept_routes++;
    return AODV_DROP;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "over_budget", state->over_budget);
    counter(sink, "routes_kept", state->kept_routes);
}

const struct aodv_policy policy_flood_limit = {
    .abi = AODV_POLICY_ABI,
    .name = "flood-limit",
    .summary = "Limits what one neighbor's flood of messages can cost",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .admit = admit,
    .receive = receive,
    .status = status,
};
