#include "core/tables/route_update.h"

#include "core/tables/feasibility.h"
#include "core/tables/metric.h"
#include "core/tables/preference.h"
#include "core/tables/trust.h"

#include <string.h>

static void forget_alternates(struct route *route)
{
    memset(route->alternates, 0, sizeof route->alternates);
}

static void take_seq(struct route *route, const struct advert *advert)
{
    if (advert->seq != route->seq || !route->via)
        forget_alternates(route);
    route->seq = advert->seq;
    route->has_seq = route->seq_valid = true;
    route->raised = false;
}

static enum learned learn_no_better(struct aodv_node *node, struct route *route,
                                    const struct advert *advert, aodv_time lifetime)
{
    int32_t behind = aodv_seq_ahead(route->seq, advert->seq);

    if (behind == 0) {
        route->raised = false;
        if (advert->via == route->via && advert->metric.hops == route->metric.hops) {
            route_keep(node, route, lifetime);
            route->vouched_until = MAX(route->vouched_until, node->now + lifetime);
            route->seq_valid = true;
        }
    }
    /* If this is passed on, an alternate that has rebooted since may come to route through here. */
    if (behind > 0)
        forget_alternates(route);
    trust_advert_passed_over(route, advert);
    return route->via ? LEARNED_KNOWN : LEARNED_NOTHING;
}

enum learned route_learn(struct aodv_node *node, const struct advert *advert)
{
    aodv_time lifetime = MIN(advert->lifetime, node->params->delete_period);
    struct route *route = route_obtain_network(node, advert->dest, advert->length);

    if (!route)
        return LEARNED_NOTHING;
    if (!(is_feasible(route, advert->seq, advert->metric) &&
          advert_is_preferred(node, route, advert)) &&
        !advert_refutes(node, route, advert))
        return learn_no_better(node, route, advert, lifetime);

    bool direct = route_stays_direct(node, route, advert);
    route_take_metric(route, advert->seq,
                      direct ? metric_of_link(node, route->via) : advert->metric);
    trust_advert_taken(node, route, advert);
    take_seq(route, advert);
    route->learned_at = node->now;
    route->vouched_until = node->now + lifetime;
    route_set_next_hop(node, route, direct ? route->via : advert->via, lifetime);
    node->listeners->route_found(node, route);
    return LEARNED_ROUTE;
}

void route_go_direct(struct aodv_node *node, struct route *route, struct neighbor *neighbor,
                     aodv_time lifetime)
{
    bool was_valid = route->via;

    if (route->via != neighbor) {
        route->seq_valid = false;
        forget_alternates(route);
    }
    route->vouched_until = MAX(route->vouched_until, node->now + lifetime);
    route_take_metric(route, route->seq, metric_of_link(node, neighbor));
    route_set_next_hop(node, route, neighbor, lifetime);
    if (!was_valid)
        node->listeners->route_found(node, route);
}

void route_add_alternate(struct route *route, const struct advert *advert)
{
    if (advert->via == route->via || advert->seq != route->seq ||
        !is_feasible(route, route->seq, advert->metric))
        return;
    for (struct alternate *slot = route->alternates; slot < route->alternates + MAX_ALTERNATES;
         slot++) {
        if (slot->metric.hops == 0 || next_hop_equal(slot->link, advert->via->link)) {
            *slot = (struct alternate){advert->via->link, advert->metric};
            return;
        }
    }
}

bool route_use_alternate(struct aodv_node *node, struct route *route)
{
    /* Later than this, the neighbor may have forgotten the number. */
    if (node->now - route->learned_at > node->params->delete_period)
        return false;
    for (struct alternate *slot = route->alternates; slot < route->alternates + MAX_ALTERNATES;
         slot++) {
        struct neighbor *via = neighbor_find(node, slot->link);
        struct metric metric = slot->metric;

        slot->metric.hops = 0;
        if (metric.hops && is_feasible(route, route->seq, metric) && via && via != route->via &&
            via->state == NEIGHBOR_UP) {
            route_take_metric(route, route->seq, metric);
            route_set_next_hop(node, route, via, 0);
            return true;
        }
    }
    return false;
}
