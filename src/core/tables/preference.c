#include "core/tables/preference.h"

#include "core/hooks/policies.h"
#include "core/node/timing.h"
#include "core/tables/metric.h"
#include "core/tables/routes.h"

/* No link is so poor that a flood waits for more hops than this. */
#define MAX_HANDICAP_HOPS 8

/* Gateways do not share a counter, so a farther one may answer the same search with a higher
 * number. */
static bool is_from_farther_gateway(const struct aodv_node *node, const struct route *route,
                                    const struct advert *advert)
{
    bool farther = route->metric.by_cost && advert->metric.by_cost
                       ? advert->metric.cost > route->metric.cost
                       : advert->metric.hops > route->metric.hops;

    return route->external && route->via && !route->doubted && farther &&
           node->now - route->learned_at < timing_reply_spread(node);
}

static bool is_shorter(const struct route *route, struct metric metric)
{
    if (route->metric.by_cost)
        return is_clearly_cheaper(metric.cost, route_cost(route));
    return metric.hops < route->metric.hops;
}

/* RFC 3561 6.2: the newer, and of equally new ones the shorter. A number that this node raised is a
 * guess, so any advert that confirms it counts as newer. */
bool advert_is_preferred(const struct aodv_node *node, const struct route *route,
                         const struct advert *advert)
{
    if (is_from_farther_gateway(node, route, advert))
        return false;
    return !route->via || !route->has_seq || route->raised || advert->seq != route->seq ||
           is_shorter(route, advert->metric);
}

static bool is_watched(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return neighbor_is_confirmed(node, neighbor) ||
           (node->params->link_check_interval > 0 && neighbor->answers && !neighbor->suspect &&
            neighbor_carries_data(node, neighbor));
}

/* A link that is being checked all the time beats a longer way that a flood found. */
bool route_stays_direct(const struct aodv_node *node, const struct route *route,
                        const struct advert *advert)
{
    return route->via && aodv_addr_equal(route->link.addr, route->dest) && !advert->reroute &&
           is_watched(node, route->via) &&
           (node->params->metric == AODV_METRIC_HOPS ||
            !is_clearly_cheaper(advert->metric.cost, route->via->cost));
}

bool direct_is_preferred(const struct aodv_node *node, const struct route *route,
                         const struct neighbor *neighbor)
{
    return !neighbor->suspect && !neighbor->unproven_since &&
           (node->params->metric == AODV_METRIC_HOPS ||
            is_clearly_cheaper(neighbor->cost, route_cost(route)));
}

/* Else any request would move the data that flows toward its originator between equal paths. */
static unsigned hops_for_the_route_in_use(const struct aodv_node *node, const struct neighbor *from,
                                          const struct aodv_message *flood)
{
    const struct route *route = route_find_valid(node, flood->origin);

    if (flood->kind != AODV_KIND_REQUEST || (policies_traits(node, flood) & AODV_TRAIT_REROUTE) ||
        !route || route->via == from || !route_in_use(node, route) ||
        is_clearly_cheaper(metric_of_message(node, from, flood).cost, route_cost(route)))
        return 0;
    return route->metric.hops;
}

bool flood_is_shunned(const struct aodv_node *node, const struct neighbor *from,
                      const struct aodv_message *flood)
{
    if (!from->unproven_since || flood->kind != AODV_KIND_REQUEST)
        return false;

    const struct route *route = route_find_valid(node, flood->origin);
    return route && route->via != from;
}

aodv_time flood_handicap(const struct aodv_node *node, const struct neighbor *from,
                         const struct aodv_message *flood, uint32_t usual_cost)
{
    double hops = from->suspect ? MAX_HANDICAP_HOPS : 0;

    if (node->params->metric == AODV_METRIC_COST) {
        if (is_clearly_cheaper(usual_cost, from->cost))
            hops += (double)from->cost / usual_cost - 1;
        hops += hops_for_the_route_in_use(node, from, flood);
    }
    return MAX((aodv_time)(MIN(hops, MAX_HANDICAP_HOPS) * (double)timing_flood_hop(node)),
               from->unproven_since ? node->now - from->unproven_since : 0);
}
