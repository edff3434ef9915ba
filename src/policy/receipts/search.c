/*
 * A search floods the source's weights. The destination answers with a flood of offers, each of
 * which lists the path that it has come by. A relay passes on every offer that is lighter than
 * those before it, whenever it comes, so no one gains by being quick.
 *
 * Offers run toward the source because an insider can invent whatever part of a path an offer has
 * already crossed. That part then lies behind the insider, where a setup exposes it.
 */
#include "policy/receipts/receipts.h"

#include "wire/numbers.h"

#include <string.h>

#define MAX_SEARCHES 256
#define SEARCH_MEMORY (10 * AODV_SECOND)
#define MAX_OFFERS 16
/* One source's searches, after a first burst. */
#define SEARCH_SPACING (100 * AODV_MS)
#define SEARCH_BURST 20
#define SEARCHERS_OF_ONE 8 /* destination, at that pace */
/* An offer waits for lighter ones, which saves passing on both. One with a weight on its last hop
 * waits for this many hops. */
#define LEAST_HOLD (2 * AODV_MS)
#define WEIGHTED_HOLD_HOPS 4

struct search {
    struct flow_key flow;
    struct weights weights; /* the salt is the search's ID */
    aodv_time began, forget_at;
    bool passed_on; /* the search itself */
    bool has_best;
    struct candidate best;
    struct aodv_message offer; /* that brought it */
    aodv_time due;
    uint64_t offered[MAX_OFFERS]; /* the paths that this node has passed on */
    size_t offer_count;
};

struct searcher {
    struct searcher_key {
        struct aodv_addr source, dest; /* unset for any */
    } key;
    aodv_time spent; /* the time up to which it has used its share */
};

bool search_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_TABLE(ctx, state->searches, struct search, flow, MAX_SEARCHES) &&
           ENSURE_EXPIRING(ctx, state->searchers, struct searcher, key, MAX_DESTINATIONS, MINUTE);
}

static bool spend(struct aodv_context *ctx, struct searcher_key key, aodv_time spacing)
{
    struct state *state = aodv_state(ctx);
    struct searcher *searcher = aodv_table_put(state->searchers, &key);

    if (!searcher || searcher->spent > aodv_now(ctx) + SEARCH_BURST * SEARCH_SPACING)
        return false;
    searcher->spent = MAX(searcher->spent, aodv_now(ctx)) + spacing;
    return true;
}

/*
 * An offer that no search has announced is charged to its author too, but apart from that node's
 * own searches, and first to the one who asked. Else an insider could ask a node for offers until
 * the others would pass on nothing of that node's.
 */
static bool may_begin(struct aodv_context *ctx, struct flow_key flow, bool by_offer)
{
    struct searcher_key key = {answerable_for(ctx, flow.source)};

    if (!by_offer)
        return spend(ctx, key, SEARCH_SPACING);
    key.dest = answerable_for(ctx, flow.dest);
    return spend(ctx, key, SEARCH_SPACING) &&
           spend(ctx, (struct searcher_key){.dest = key.dest}, SEARCH_SPACING / SEARCHERS_OF_ONE);
}

/* A flood of these ends because each node passes it on once. So a relay cannot cut it short by
 * passing on a copy that has no TTL or hops left. */
static void relay_flood(struct aodv_message *next, const struct aodv_message *received)
{
    aodv_relay(next, received);
    next->ttl = 1;
    next->hops = 1;
}

static void note_offered(struct search *search, const struct path *path)
{
    search->offered[search->offer_count++] = path_hash(path, 0);
}

/* NULL if the message is of an earlier search, or its author has started too many. */
static struct search *search_for(struct aodv_context *ctx, struct flow_key flow,
                                 const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    struct search *search = aodv_table_get(state->searches, &flow);

    if (search && aodv_seq_ahead(msg->dest_seq, search->weights.salt) <= 0)
        return msg->dest_seq == search->weights.salt ? search : NULL;
    if (!may_begin(ctx, flow, msg->type == MSG_PATH_OFFER) ||
        !(search = aodv_table_put(state->searches, &flow)))
        return NULL;
    *search =
        (struct search){flow, .began = aodv_now(ctx),
                        .forget_at = aodv_now(ctx) + aodv_wait(ctx, SEARCH_MEMORY, 4 * MAX_PATH)};
    aodv_wake(ctx, search->forget_at);
    weights_read(&search->weights, msg);
    return search;
}

void search_take(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct search *search = search_for(ctx, (struct flow_key){msg->origin, msg->dest}, msg);
    struct aodv_message next;

    if (!search || search->passed_on)
        return;
    search->passed_on = true;
    if (aodv_owns(ctx, msg->dest)) {
        aodv_compose(ctx, &next, MSG_PATH_OFFER);
        next.origin = msg->dest;
        next.dest = msg->origin;
        weights_write(&search->weights, &next);
        offer_write(&next, aodv_self(ctx)->mesh, &search->best.path, 0);
        note_offered(search, &search->best.path);
        aodv_send(ctx, &next, NULL);
    } else {
        relay_flood(&next, msg);
        aodv_send(ctx, &next, msg);
    }
}

bool search_read_offer(struct aodv_context *ctx, const struct aodv_message *offer,
                       struct candidate *candidate)
{
    const struct aodv_neighbor *link = aodv_neighbor(ctx, offer->from);
    struct path *path = &candidate->path;
    uint32_t beyond;

    if (!link || !offer_read(offer, aodv_self(ctx)->mesh, path, &beyond) ||
        path->length == longest_path(aodv_self(ctx)->mesh))
        return false;
    beyond = MIN(MAX(beyond, path->length * LEAST_COST), UINT32_MAX / 2);
    candidate->link_cost = beyond + link->cost;
    memmove(path->hops + 1, path->hops, path->length++ * sizeof *path->hops);
    path->hops[0] = offer->from;
    for (size_t i = 0; i < path->length; i++) {
        struct path before = *path;

        before.length = i;
        if (aodv_owns(ctx, path->hops[i]) || aodv_addr_equal(path->hops[i], offer->dest) ||
            path_has(&before, path->hops[i]))
            return false;
    }
    return true;
}

static double weight_of(const struct weights *weights, struct aodv_addr a, struct aodv_addr b)
{
    uint32_t name = weight_name(weights->salt, a, b);

    for (size_t i = 0; i < weights->count; i++)
        if (weights->items[i].name == name)
            return weights->items[i].cost;
    return 0;
}

/* Of one hop's link, and of the node at its far end. That of the last node counts too: an insider
 * that claims to be the last is then no better off. */
static double hop_penalty(struct aodv_context *ctx, const struct weights *weights,
                          const struct path *path, size_t index)
{
    struct aodv_addr near = index > 0 ? path->hops[index - 1] : aodv_self(ctx)->addr;

    return weight_of(weights, near, path->hops[index]) +
           weight_of(weights, path->hops[index], NO_ADDRESS);
}

double search_penalty(struct aodv_context *ctx, const struct weights *weights,
                      const struct path *path)
{
    double penalty = (double)path->length * weights->per_hop;

    for (size_t i = 0; i < path->length; i++)
        penalty += hop_penalty(ctx, weights, path, i);
    return penalty;
}

/* The hold grows with each offer, so that an insider with ever lighter ones cannot use them all up
 * before an honest one has come. A weight is timed by the search itself, since an idle node's time
 * for a hop may date from one slow exchange. */
static aodv_time hold_for(struct aodv_context *ctx, const struct search *search)
{
    aodv_time hop = aodv_wait(ctx, LEAST_HOLD, 1);
    aodv_time shown = (aodv_now(ctx) - search->began) / (aodv_time)MAX(search->best.path.length, 1);
    aodv_time hold = (aodv_time)(search->offer_count * search->offer_count) * hop;

    if (hop_penalty(ctx, &search->weights, &search->best.path, 0) > 0)
        hold += WEIGHTED_HOLD_HOPS * MIN(hop, MAX(shown, LEAST_HOLD));
    return hold;
}

/* A little less link cost is not worth another flood, but any less weight is. */
static bool is_lighter(struct aodv_context *ctx, const struct search *search,
                       const struct candidate *candidate)
{
    double margin = search->due ? 0 : search->best.link_cost / 10.0;

    return !search->has_best ||
           search_penalty(ctx, &search->weights, &candidate->path) + candidate->link_cost + margin <
               search_penalty(ctx, &search->weights, &search->best.path) + search->best.link_cost;
}

void search_take_offer(struct aodv_context *ctx, const struct aodv_message *offer)
{
    struct search *search =
        aodv_owns(ctx, offer->origin)
            ? NULL
            : search_for(ctx, (struct flow_key){offer->dest, offer->origin}, offer);
    struct candidate candidate;

    if (!search || search->offer_count == MAX_OFFERS ||
        !search_read_offer(ctx, offer, &candidate) || !is_lighter(ctx, search, &candidate))
        return;
    search->has_best = true;
    search->best = candidate;
    search->offer = *offer;
    search->due =
        MIN(search->due ? search->due : AODV_NEVER, aodv_now(ctx) + hold_for(ctx, search));
    aodv_wake(ctx, search->due);
}

static void send_offer(struct aodv_context *ctx, struct search *search)
{
    struct aodv_message next;

    relay_flood(&next, &search->offer);
    offer_write(&next, aodv_self(ctx)->mesh, &search->best.path, search->best.link_cost);
    note_offered(search, &search->best.path);
    aodv_send(ctx, &next, &search->offer);
}

void search_timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct search, search, state->searches) {
        if (has_come(ctx, &search->due))
            send_offer(ctx, search);
        if (has_come(ctx, &search->forget_at))
            aodv_table_delete(state->searches, search);
    }
}

/* In S - J - A - B, let insider J invent the link from A to B. A has not offered that path, and so
 * keeps silent. The source then finds the fault between J and A, and not between A and B. */
bool search_vouches_for(struct aodv_context *ctx, const struct audit *audit, unsigned position)
{
    const struct state *state = aodv_state(ctx);
    const struct search *search = aodv_table_get(state->searches, &audit->flow);
    uint64_t rest = path_hash(&audit->path, position);

    if (!search || search->weights.salt != audit->search)
        return false;
    for (size_t i = 0; i < search->offer_count; i++)
        if (search->offered[i] == rest)
            return true;
    return false;
}
