#include "core/protocol/rrep.h"

#include "core/link/output.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/discovery.h"
#include "core/protocol/gateway.h"
#include "core/tables/metric.h"
#include "core/tables/reboot.h"
#include "core/tables/route_update.h"
#include "core/tables/searches.h"

/* MY_ROUTE_TIMEOUT, or on slow links the time until the first data can come. */
static aodv_time route_lifetime(const struct aodv_node *node)
{
    return node->params->my_route_timeout + timing_traversal(node) -
           node->params->net_traversal_time;
}

static void describe_route(const struct aodv_node *node, struct aodv_message *rrep,
                           const struct route *route)
{
    rrep->dest_seq = route->seq;
    rrep->hops = route->metric.hops;
    rrep->lifetime_ms = (uint32_t)(MAX(route->vouched_until - node->now, 0) / AODV_MS);
}

/* Sends a reply along `toward`, the route to its originator. */
static void send_along(struct aodv_node *node, struct aodv_message *rrep, struct route *toward,
                       struct cause cause)
{
    rrep->kind = AODV_KIND_REPLY;
    rrep->type = AODV_RREP;
    rrep->flags = 0;
    rrep->origin = toward->dest;
    rrep->to = toward->link.addr;
    rrep->interface = toward->link.interface;
    rrep->reliable = true;
    /* ns-3 counts a reply's TTL down, and does not pass on one that arrives with 1. */
    rrep->ttl = (uint8_t)MAX(node->params->net_diameter, toward->metric.hops);
    route_keep(node, toward, node->params->active_route_timeout);
    output_send(node, rrep, cause);
}

/* RFC 3561 6.1 */
static uint32_t raise_own_seq(struct aodv_node *node, const struct aodv_message *rreq)
{
    uint32_t *own = &node->self.seq;

    if (!(rreq->flags & AODV_RREQ_UNKNOWN_SEQ) && aodv_seq_ahead(rreq->dest_seq, *own) > 0)
        *own = rreq->dest_seq;
    else if (rreq->flags & AODV_RREQ_DEST_ONLY)
        ++*own; /* so that the reply displaces every old route on its way: see tables/reboot.h */
    return *own;
}

/* RFC 3561 6.6.1 and 7 */
void rrep_answer_as_destination(struct aodv_node *node, const struct aodv_message *rreq,
                                struct route *reverse)
{
    const struct aodv_prefix *network = external_announced(node, rreq->dest);
    struct aodv_message rrep = {
        .dest = rreq->dest,
        .lifetime_ms = (uint32_t)(route_lifetime(node) / AODV_MS),
    };

    if (network) {
        rrep.dest_seq = (rreq->flags & AODV_RREQ_UNKNOWN_SEQ ? 0 : rreq->dest_seq) + 1;
        gateway_describe(node, &rrep, *network);
    } else {
        rrep.dest_seq = raise_own_seq(node, rreq);
    }
    send_along(node, &rrep, reverse, (struct cause){.answered = rreq});
}

static void join_routes(struct aodv_node *node, struct route *forward, struct route *reverse)
{
    struct route *next_hop = route_obtain(node, forward->link.addr);

    precursors_add(&forward->precursors, reverse->link);
    precursors_add(&reverse->precursors, forward->link);
    if (next_hop)
        precursors_add(&next_hop->precursors, reverse->link);
}

/* RFC 3561 6.6.2 and 6.6.3 */
void rrep_answer_from_table(struct aodv_node *node, const struct aodv_message *rreq,
                            struct route *forward, struct route *reverse)
{
    struct aodv_message rrep = {.dest = forward->dest};

    join_routes(node, forward, reverse);
    describe_route(node, &rrep, forward);
    send_along(node, &rrep, reverse, NO_CAUSE);
    if ((rreq->flags & AODV_RREQ_GRATUITOUS) && route_is_vouched(node, reverse) && forward->via) {
        rrep = (struct aodv_message){.dest = reverse->dest, .origin = forward->dest};
        describe_route(node, &rrep, reverse);
        if (search_note_reply(node, &rrep, false))
            send_along(node, &rrep, forward, NO_CAUSE);
    }
}

/*
 * RFC 3561 6.7. A reply that changed nothing is passed on too, or its originator
 * would get none; it then describes the better route in the table.
 */
static void pass_on(struct aodv_node *node, const struct aodv_message *rrep, struct route *forward)
{
    struct route *reverse = route_find_valid(node, rrep->origin);
    struct aodv_message next;

    if (!reverse || reverse->via == forward->via ||
        !search_note_reply(node, rrep, forward->doubted))
        return;
    aodv_relay(&next, rrep);
    if (forward->seq_valid)
        describe_route(node, &next, forward);
    join_routes(node, forward, reverse);
    send_along(node, &next, reverse, (struct cause){.relayed = rrep});
}

static void flood_on(struct aodv_node *node, const struct aodv_message *rrep, struct route *forward)
{
    struct aodv_message next;

    if (!seen_insert(node, rrep) || rrep->ttl <= 1 ||
        !search_note_reply(node, rrep, forward->doubted))
        return;
    aodv_relay(&next, rrep);
    output_send(node, &next, (struct cause){.relayed = rrep});
}

void rrep_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rrep,
                  bool doubted, aodv_time age)
{
    const struct aodv_search *search = search_find(node, rrep->origin, rrep->dest);
    bool flooded = rrep->type != AODV_RREP;
    struct advert advert = {
        .dest = rrep->dest,
        .seq = rrep->dest_seq,
        .metric = metric_of_message(node, from, rrep),
        .via = from,
        .lifetime = (flooded ? route_lifetime(node) : rrep->lifetime_ms * AODV_MS) - age,
        .fresh =
            flooded || aodv_addr_equal(rrep->dest, rrep->from) || (search && search->dest_only),
        .doubted = doubted,
    };

    if (advert.lifetime <= 0 || !reboot_may_believe(node, rrep))
        return;
    if (is_external(node, rrep->dest)) {
        if ((!search && !flooded) || !gateway_reply_length(node, rrep, &advert.length) ||
            gateway_is_unwelcome(node, rrep, advert.length))
            return;
        if (!doubted && advert.fresh)
            gateway_drop_doubted(node, rrep->dest, advert.length);
    }

    enum learned learned = route_learn(node, &advert);
    struct route *forward = route_find_valid(node, rrep->dest);
    if (!forward || (forward->external && forward->prefix.length != advert.length))
        return;
    if (learned == LEARNED_ROUTE && forward->external)
        gateway_keep(node, forward, rrep);
    if (learned == LEARNED_KNOWN) {
        if (!route_is_vouched(node, forward)) {
            /* In A - B - C, B still has an old route to C with the reply's number. B cannot offer
             * that route, as its next hop may have lost it, and while B keeps it, no reply with
             * that number gets through to A. So B drops it, and A's next request asks for more. */
            route_invalidate(node, forward, "outdated");
            return;
        }
        /* Passing it on would promise a newer route than this node has. */
        if (forward->doubted ? forward->seq != advert.seq
                             : aodv_seq_ahead(advert.seq, forward->seq) > 0)
            return;
        /* An alternate is not checked until it is used, so where nodes move it loses data. Only a
         * policy that floods every reply has them, as its paper does. */
        if (flooded && !doubted && !(rrep->flags & AODV_REPLY_PAST_ORIGIN))
            route_add_alternate(forward, &advert);
        if (flooded && !reboot_may_pass_outdated(node, forward, from))
            return;
    }
    bool mine = node_owns(node, rrep->origin);

    if (mine)
        discovery_answered(node, forward);
    if (flooded && (!mine || (rrep->flags & AODV_REPLY_PAST_ORIGIN)))
        flood_on(node, rrep, forward);
    else if (!mine)
        pass_on(node, rrep, forward);
}
