#include "core/protocol/rreq.h"

#include "core/hooks/policies.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/discovery.h"
#include "core/protocol/repair.h"
#include "core/protocol/rrep.h"
#include "core/protocol/rreq_send.h"
#include "core/tables/metric.h"
#include "core/tables/reboot.h"
#include "core/tables/route_update.h"
#include "core/tables/searches.h"

#define TWIN_WARNING_PERIOD (60 * AODV_SECOND)

struct rreq {
    aodv_time twin_warned_at;
};

static void start(struct aodv_node *node)
{
    node->rreq->twin_warned_at = LONG_AGO;
}

const struct module rreq_module = {MODULE_STATE(rreq), start};

/* Others hold this number for this node, and would take its next messages for stale. */
static void catch_up(struct aodv_node *node, uint32_t seq)
{
    if (seq != SEQ_UNSTATED && aodv_seq_ahead(seq, node->self.seq) > 0)
        node->self.seq = seq;
}

/* A request in this node's name that it never sent. */
static void warn_of_twin(struct aodv_node *node, const struct aodv_message *rreq)
{
    if (node->now - node->rreq->twin_warned_at < TWIN_WARNING_PERIOD ||
        node->now - reboot_ready_at(node) < timing_round(node))
        return;
    node->rreq->twin_warned_at = node->now;
    node_warn(node, "duplicate address: another node sends requests as %s (heard through %s)",
              AODV_ADDR_TEXT(rreq->origin), AODV_ADDR_TEXT(rreq->from));
    /* So that the other node notices too. */
    rreq_originate(node, (struct rreq_wish){node->self.addr, (uint8_t)node->params->net_diameter,
                                            .fresher = true});
}

/* A neighbor passes on one of this node's requests, or another node uses its address. */
static void receive_own(struct aodv_node *node, const struct aodv_message *rreq, aodv_time hop_time)
{
    if (hop_time)
        discovery_echoed(node, rreq->dest, hop_time);
    if (aodv_addr_is_set(rreq->to) && node_has_used_id(node, rreq->id))
        repair_led_back(node, rreq->dest);
    if (node_has_used_id(node, rreq->id) || rreq->origin_seq == SEQ_UNSTATED)
        return;
    catch_up(node, rreq->origin_seq);
    warn_of_twin(node, rreq);
}

/*
 * The originator's number is behind the table's. If it has lost its state, no reply could get back
 * to it, so ask it for the number in the table, which it then adopts. But on a busy channel a
 * request is often just overtaken, and a flood for each would keep the channel busy. So this waits
 * for a later request that is still behind, with nothing new from the originator in between.
 */
static void nudge(struct aodv_node *node, struct route *reverse, uint32_t seq)
{
    struct outdated *last = &reverse->outdated;
    bool goes_on = last->at > reverse->learned_at && aodv_seq_ahead(seq, last->seq) > 0 &&
                   node->now - last->at < timing_search_memory(node);

    *last = (struct outdated){node->now, seq};
    if (!goes_on || node->now - reverse->nudged_at < timing_quiet(node) ||
        (reverse->via && node->now - reverse->learned_at < timing_round(node)))
        return;
    reverse->nudged_at = node->now;
    discovery_refresh(node, reverse->dest);
}

static struct route *learn_reverse_route(struct aodv_node *node, struct neighbor *from,
                                         const struct aodv_message *rreq)
{
    struct metric metric = metric_of_message(node, from, rreq);
    aodv_time traversal = timing_traversal(node);
    aodv_time lifetime =
        MAX(2 * traversal - 2 * node->params->node_traversal_time * metric.hops, traversal);
    enum learned learned = route_learn(
        node,
        &(struct advert){rreq->origin, rreq->origin_seq, metric, from, lifetime, .fresh = true,
                         .reroute = policies_traits(node, rreq) & AODV_TRAIT_REROUTE});
    struct route *reverse = route_find(node, rreq->origin);

    if (!reverse)
        return NULL;
    if (learned == LEARNED_ROUTE)
        return reverse;
    if (learned == LEARNED_KNOWN && reboot_may_pass_outdated(node, reverse, from)) {
        route_keep(node, reverse, lifetime);
        return reverse;
    }
    nudge(node, reverse, rreq->origin_seq);
    return NULL;
}

/* The echo may be the first sign that hops are slow, and that the reply will be long in coming. */
static void keep_way_back(struct aodv_node *node, const struct aodv_message *echo)
{
    struct route *reverse = route_find_valid(node, echo->origin);

    if (reverse)
        route_keep(node, reverse, MIN(timing_traversal(node), node->params->delete_period));
}

/* Relays fill in the number if they have one, so this next hop has no route at all. */
static void notice_lost_route(struct aodv_node *node, struct route *route,
                              const struct neighbor *from, const struct aodv_message *rreq)
{
    if (rreq_asks_seq(rreq) || aodv_addr_is_set(rreq->to))
        return;
    if (route && route->via == from && !route->doubted && !aodv_addr_equal(route->dest, rreq->from))
        repair_or_report(node, route, "the next hop has no route");

    /* If it has rebooted, the wider route that it finds may lead back here. */
    const struct aodv_prefix *sought = external_accepted(node, rreq->dest);
    if (sought)
        FOR_EACH_EXTERNAL_ROUTE(route, node)
            if (route->via == from && route->metric.hops > 1 &&
                route->prefix.length > sought->length &&
                aodv_prefix_contains(*sought, route->prefix.addr))
                repair_or_report(node, route, "the next hop may have no route");
}

/* RFC 3561 6.6 (ii) */
static bool may_reply_from_table(const struct aodv_node *node, const struct route *route,
                                 const struct neighbor *from, const struct aodv_message *rreq)
{
    return route && route_is_vouched(node, route) && route->seq_valid && route->via != from &&
           !(rreq->flags & AODV_RREQ_DEST_ONLY) && !rreq_needs_destination(node, rreq, route) &&
           (!rreq_asks_seq(rreq) || aodv_seq_ahead(route->seq, rreq->dest_seq) >= 0);
}

/* RFC 3561 6.5 */
void rreq_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rreq)
{
    aodv_time hop_time = seen_echo(node, rreq);

    if (node_owns(node, rreq->origin)) {
        receive_own(node, rreq, hop_time);
        return;
    }
    if (hop_time)
        keep_way_back(node, rreq);
    if (policies_traits(node, rreq) & AODV_TRAIT_ONE_HOP)
        search_note_one_hop_request(node, rreq);
    if (!reboot_may_believe(node, rreq) || !seen_insert(node, rreq))
        return;

    struct route *reverse = learn_reverse_route(node, from, rreq);
    if (!reverse) {
        /* Or two nodes that each find the other outdated would wait for each other. */
        if (node_owns(node, rreq->dest) && !is_external(node, rreq->dest) && rreq_asks_seq(rreq))
            catch_up(node, rreq->dest_seq);
        return;
    }

    struct route *forward = route_find(node, rreq->dest);
    notice_lost_route(node, forward, from, rreq);
    if (node_owns(node, rreq->dest))
        rrep_answer_as_destination(node, rreq, reverse);
    else if (may_reply_from_table(node, forward, from, rreq))
        rrep_answer_from_table(node, rreq, forward, reverse);
    else
        rreq_pass_on(node, rreq, forward);
}
