#include "core/protocol/rerr.h"

#include "base/rate.h"
#include "core/link/output.h"
#include "core/node/addresses.h"
#include "core/tables/route_update.h"
#include "core/tables/trust.h"

/* With seals, a RERR this long still fits the 800 bytes that AODV-UU reads; and the 1,280 that
 * every IPv6 link carries. */
#define BATCH_SIZE 64
#define IPV6_BATCH_SIZE 40
#define FAREWELL_BATCHES 16
#define WITHDRAWN_SEQ 1 /* any but 0: see take_network_report() */
#define NO_DELETE_IN_NS3 0x01
/* Only a rise of one is needed. A RERR that asks for far more is not obeyed. */
#define MAX_SEQ_RISE 65536

struct rerr {
    struct rate rate;
    struct timer turn;
};

const struct module rerr_module = {MODULE_STATE(rerr)};

/* A RERR in the making. */
struct batch {
    struct aodv_unreachable list[BATCH_SIZE];
    size_t count;
    struct precursors audience;
};

static bool batch_is_full(const struct aodv_node *node, const struct batch *batch)
{
    return batch->count >= (node->config.family == IPV6 ? IPV6_BATCH_SIZE : BATCH_SIZE);
}

static void batch_add(struct batch *batch, const struct route *route, uint32_t seq)
{
    /* With no route ever, the prefix that the neighbor uses is not known. */
    batch->list[batch->count++] =
        (struct aodv_unreachable){route->metric.hops ? route->prefix.addr : route->dest, seq};
    precursors_add(&batch->audience, route->precursors.link);
    if (route->precursors.count != PRECURSORS_ONE)
        batch->audience.count = PRECURSORS_MANY;
}

static void batch_send(struct aodv_node *node, struct batch *batch, uint8_t flags)
{
    bool unicast = batch->audience.count == PRECURSORS_ONE;
    struct aodv_message rerr = {
        .to = unicast ? batch->audience.link.addr : ADDR_NONE,
        .interface = batch->audience.link.interface,
        .ttl = 1,
        .reliable = unicast,
        .kind = AODV_KIND_ERROR,
        .type = AODV_RERR,
        .flags = flags,
        .unreachable = batch->list,
        .unreachable_count = batch->count,
    };

    if (batch->count == 0)
        return;
    rate_record(&node->rerr->rate, node->now);
    output_send(node, &rerr, NO_CAUSE);
    *batch = (struct batch){0};
}

static uint32_t seq_to_report(const struct route *route)
{
    uint32_t seq = 0;

    route_wanted_seq(route, true, &seq);
    return seq;
}

static aodv_time next_turn(const struct aodv_node *node)
{
    return MAX(rate_next(&node->rerr->rate, node->params->rerr_ratelimit), node->now);
}

static void on_turn(struct aodv_node *node, struct timer *timer)
{
    while (routes_first_unreported(node) && next_turn(node) == node->now) {
        struct batch batch = {0};
        struct route *route;

        while (!batch_is_full(node, &batch) && (route = routes_first_unreported(node))) {
            batch_add(&batch, route, seq_to_report(route));
            route_cancel_report(node, route);
            route->precursors = (struct precursors){0};
        }
        batch_send(node, &batch, 0);
    }
    if (routes_first_unreported(node))
        timer_set(&node->timers, timer, next_turn(node), on_turn);
}

void rerr_report(struct aodv_node *node, struct route *route)
{
    if (route->unreported)
        return;
    route_queue_report(node, route);
    timer_hasten(&node->timers, &node->rerr->turn, next_turn(node), on_turn);
}

/* A route learned from a request has no precursors, yet may be in use. */
static bool others_depend_on(const struct aodv_node *node, const struct route *route)
{
    return route->precursors.count != PRECURSORS_NONE || route_carries_transit(node, route);
}

void rerr_report_if_used(struct aodv_node *node, struct route *route)
{
    if (others_depend_on(node, route))
        rerr_report(node, route);
}

/* RFC 3561 6.11 (iii). ns-3 does not raise the number that it reports, so this node does. */
static void take_report(struct aodv_node *node, struct route *route, uint32_t seq)
{
    if (route_use_alternate(node, route))
        return;
    route_invalidate(node, route, "RERR");
    if (route->has_seq && seq - route->seq <= MAX_SEQ_RISE)
        route->seq = seq;
    rerr_report_if_used(node, route);
}

/* It is only advice, so the rate limit may drop it. */
static void send_no_delete(struct aodv_node *node, struct batch *batch)
{
    if (next_turn(node) == node->now && !routes_first_unreported(node))
        batch_send(node, batch, AODV_RERR_NO_DELETE);
}

void rerr_report_detour(struct aodv_node *node, const struct route *route)
{
    struct batch batch = {0};

    batch_add(&batch, route, route->seq);
    send_no_delete(node, &batch);
}

/*
 * RFC 3561 6.11: a network is named by its prefix, filled up with zeros, so one entry
 * can stand for several. A sender that has never had the route gives number 0, and any
 * address in it.
 */
static void take_network_report(struct aodv_node *node, const struct neighbor *from,
                                const struct aodv_unreachable *lost)
{
    struct route *route = lost->seq == SEQ_UNSTATED ? route_find(node, lost->dest) : NULL;

    if (route && route->via == from)
        take_report(node, route, lost->seq);
    FOR_EACH_EXTERNAL_ROUTE(route, node)
        if (route->via == from && prefix_begins_at(route->prefix, lost->dest))
            take_report(node, route, lost->seq);
}

void rerr_withdraw_network(struct aodv_node *node, struct aodv_prefix network)
{
    struct batch batch = {{{network.addr, WITHDRAWN_SEQ}}, 1, {PRECURSORS_MANY}};

    batch_send(node, &batch, 0);
}

void rerr_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rerr)
{
    bool no_delete = rerr->flags & (AODV_RERR_NO_DELETE | NO_DELETE_IN_NS3);
    struct batch detours = {0};

    for (size_t i = 0; i < rerr->unreachable_count; i++) {
        const struct aodv_unreachable *lost = &rerr->unreachable[i];
        struct route *route = route_find(node, lost->dest);

        if (!prefix_has_host(node->self.mesh, lost->dest) && node->config.accept.count == 0)
            node->counters.invalid_address++;
        if (is_external(node, lost->dest) && !no_delete)
            take_network_report(node, from, lost);
        if (!route || route->external || route->via != from)
            continue;
        if (!no_delete)
            take_report(node, route, lost->seq);
        else if (route->precursors.count != PRECURSORS_NONE && !batch_is_full(node, &detours))
            batch_add(&detours, route, lost->seq);
    }
    send_no_delete(node, &detours);
}

void rerr_farewell(struct aodv_node *node)
{
    struct batch batch = {.audience.count = PRECURSORS_MANY};
    int batches = 1;

    for (size_t i = 0; i < node->interface_count; i++)
        batch.list[batch.count++] =
            (struct aodv_unreachable){node->interfaces[i].addr, node->self.seq};
    for (size_t i = 0; i < node->config.announce.count; i++)
        batch.list[batch.count++] =
            (struct aodv_unreachable){node->config.announce.prefixes[i].addr, WITHDRAWN_SEQ};
    FOR_EACH_ROUTE(route, node) {
        if (!others_depend_on(node, route))
            continue;
        if (batch_is_full(node, &batch)) {
            if (batches++ == FAREWELL_BATCHES)
                break;
            batch_send(node, &batch, 0);
        }
        batch_add(&batch, route, seq_to_report(route));
    }
    batch_send(node, &batch, 0);
}
