#include "core/tables/preference.h"

#include "core/node/timing.h"

/* Gateways do not share a counter, so a farther one may answer the same search with a higher
 * number. */
static bool is_from_farther_gateway(const struct aodv_node *node, const struct route *route,
                                    const struct advert *advert)
{
    return route->external && route->via && !route->doubted && advert->hops > route->hops &&
           node->now - route->learned_at < timing_reply_spread(node);
}

/* RFC 3561 6.2: the newer, and of equally new ones the shorter. A number that this node raised is a
 * guess, so any advert that confirms it counts as newer. */
bool advert_is_preferred(const struct aodv_node *node, const struct route *route,
                         const struct advert *advert)
{
    if (is_from_farther_gateway(node, route, advert))
        return false;
    return !route->via || !route->has_seq || route->raised || advert->seq != route->seq ||
           advert->hops < route->hops;
}

/* A direct link that is being checked all the time beats a longer way that a flood found. */
bool route_keeps_next_hop(const struct aodv_node *node, const struct route *route)
{
    return route->via && aodv_addr_equal(route->link.addr, route->dest) &&
           neighbor_is_confirmed(node, route->via);
}
