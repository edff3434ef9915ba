#include "core/protocol/offers.h"

#include "core/hooks/policies.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/discovery.h"
#include "core/protocol/rrep.h"
#include "core/tables/routes.h"
#include "core/tables/searches.h"

struct offer {
    struct offer_key {
        struct aodv_addr dest, origin;
        struct aodv_next_hop from;
    } key;
    aodv_time received;
    aodv_time due; /* when a relay takes it though it is still doubted */
    uint32_t doubters;
    bool refused;
    struct aodv_message reply;
};

struct offers {
    struct aodv_table table;
    struct timer sweep;
};

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->offers->table, sizeof(struct offer_key), sizeof(struct offer),
                    MAX_OFFERS);
}

void offers_clear(struct aodv_node *node)
{
    table_clear(&node->offers->table);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "replies_set_aside", (int64_t)node->offers->table.count);
}

const struct module offers_module = {MODULE_STATE(offers), start, offers_clear, gauges};

static struct neighbor *sender_if_usable(const struct aodv_node *node, const struct offer *offer)
{
    struct neighbor *from = neighbor_find(node, offer->key.from);

    return from && from->state == NEIGHBOR_UP && !offer->refused ? from : NULL;
}

static void take(struct aodv_node *node, struct offer *offer)
{
    struct neighbor *from = sender_if_usable(node, offer);

    offer->refused = true;
    if (from)
        rrep_receive(node, from, &offer->reply, offer->doubters != 0, node->now - offer->received);
}

static bool relay_gives_in(const struct aodv_node *node, const struct neighbor *from,
                           const struct aodv_message *reply);

static bool is_due(const struct aodv_node *node, const struct offer *offer)
{
    const struct neighbor *from = sender_if_usable(node, offer);

    return node->now >= offer->due && from && relay_gives_in(node, from, &offer->reply);
}

static void on_sweep(struct aodv_node *node, struct timer *timer)
{
    AODV_TABLE_FOREACH(struct offer, offer, &node->offers->table) {
        if (!offer->doubters || is_due(node, offer))
            take(node, offer);
        else if (offer->due <= node->now)
            offer->due = AODV_NEVER;
        else if (offer->due != AODV_NEVER)
            timer_hasten(&node->timers, timer, offer->due, on_sweep);
        if (offer->refused || node->now - offer->received > timing_search_memory(node))
            aodv_table_delete(&node->offers->table, offer);
    }
    if (node->offers->table.count > 0)
        timer_hasten(&node->timers, timer, node->now + AODV_SECOND, on_sweep);
}

/* One neighbor cannot push out the offers of the others. */
static bool has_quota(const struct aodv_node *node, struct aodv_next_hop from)
{
    size_t count = 0;

    AODV_TABLE_FOREACH(const struct offer, offer, &node->offers->table)
        count += next_hop_equal(offer->key.from, from);
    return count < MAX_OFFERS_PER_NEIGHBOR;
}

static void set_aside(struct aodv_node *node, const struct neighbor *from,
                      const struct aodv_message *reply, uint32_t doubters, aodv_time due)
{
    struct offer_key key = {reply->dest, reply->origin, from->link};

    if (!aodv_table_get(&node->offers->table, &key) && !has_quota(node, from->link))
        return;

    struct offer *offer = aodv_table_put(&node->offers->table, &key);
    if (!offer)
        return;
    *offer = (struct offer){key, node->now, due, doubters, false, *reply};
    timer_hasten(&node->timers, &node->offers->sweep, MIN(due, node->now + AODV_SECOND), on_sweep);
}

static bool relay_gives_in(const struct aodv_node *node, const struct neighbor *from,
                           const struct aodv_message *reply)
{
    const struct route *route = route_find_valid(node, reply->dest);

    if (route && route->via == from && route->doubted)
        return true;
    /* Traffic is never moved from a trusted next hop on a doubted word. If the route is new, its
     * traffic may not have come yet. */
    if (route && route->via != from && (!route->doubted || route->via_trusted) &&
        (route_in_use(node, route) || node->now - route->learned_at < timing_quiet(node)))
        return false;
    return search_is_insistent(node, reply->origin, reply->dest);
}

/* A forger's higher number would shut out the true reply, so a test gets its time at relays too:
 * nearly as much as the originator gives it. */
static aodv_time end_of_test(const struct aodv_node *node, const struct aodv_message *reply)
{
    const struct aodv_search *search = search_find(node, reply->origin, reply->dest);
    const struct route *route = route_find(node, reply->dest);

    if (!policies_test_replies(node) || !search ||
        (route &&
         (route->doubted || (route->via && aodv_addr_equal(route->link.addr, reply->from)))))
        return node->now;
    return search->first + timing_quiet(node) + timing_round(node) / 2;
}

void offer_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *reply,
                   uint32_t doubters)
{
    node->counters.replies_doubted++;
    if (node_owns(node, reply->origin)) {
        set_aside(node, from, reply, doubters, AODV_NEVER);
        discovery_offered(node, reply->dest);
    } else if (!relay_gives_in(node, from, reply)) {
        set_aside(node, from, reply, doubters, AODV_NEVER);
    } else if (end_of_test(node, reply) > node->now) {
        set_aside(node, from, reply, doubters, end_of_test(node, reply));
    } else {
        rrep_receive(node, from, reply, true, 0);
    }
}

void offers_settle(struct aodv_node *node, struct aodv_addr neighbor, struct aodv_addr dest,
                   uint32_t doubter, enum aodv_verdict verdict)
{
    AODV_TABLE_FOREACH(struct offer, offer, &node->offers->table) {
        if (!(offer->doubters & doubter) || !aodv_addr_equal(offer->key.from.addr, neighbor) ||
            (aodv_addr_is_set(dest) && !aodv_addr_equal(offer->key.dest, dest)))
            continue;
        if (verdict == AODV_ACCEPT)
            offer->doubters &= ~doubter;
        offer->refused |= verdict == AODV_DROP;
        timer_hasten(&node->timers, &node->offers->sweep, node->now, on_sweep);
    }
}

/* Forgers inflate numbers and answer early: prefer the lowest number, then the latest reply. */
void offers_take_best(struct aodv_node *node, struct aodv_addr dest, aodv_time since)
{
    const struct route *route = route_find_valid(node, dest);
    struct offer *best = NULL;

    AODV_TABLE_FOREACH(struct offer, offer, &node->offers->table) {
        const struct neighbor *from = sender_if_usable(node, offer);

        if (!from || !aodv_addr_equal(offer->key.dest, dest) ||
            !node_owns(node, offer->key.origin) || offer->received < since ||
            (route && route->via != from))
            continue;
        if (!best || aodv_seq_ahead(offer->reply.dest_seq, best->reply.dest_seq) <= 0)
            best = offer;
    }
    if (best)
        take(node, best);
}
