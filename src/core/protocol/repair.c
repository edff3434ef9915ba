#include "core/protocol/repair.h"

#include "core/protocol/discovery.h"
#include "core/protocol/rerr.h"
#include "core/tables/pins.h"
#include "core/tables/reboot.h"
#include "core/tables/route_update.h"

bool repair_is_possible(const struct aodv_node *node, const struct route *route)
{
    return node->params->local_repair && node->now < route->repairable_until &&
           route->metric.hops <= node->params->max_repair_ttl && node->now >= reboot_ready_at(node);
}

/* RFC 3561 6.11 (i) and 6.12 */
void repair_or_report(struct aodv_node *node, struct route *route, const char *why)
{
    if (route_use_alternate(node, route))
        return;
    route_invalidate(node, route, why);
    route->repairable_until = node->now + node->params->active_route_timeout;
    if (route_carries_transit(node, route) && repair_is_possible(node, route) &&
        discovery_repair(node, route))
        return;
    rerr_report_if_used(node, route);
}

void repair_link(struct aodv_node *node, struct neighbor *neighbor, const char *why)
{
    node->counters.link_breaks += neighbor_is_next_hop(neighbor);
    pins_remove_through(node, neighbor);
    while (!LIST_EMPTY(&neighbor->routes))
        repair_or_report(node, LIST_FIRST(&neighbor->routes), why);
}

/*
 * In S - A - B - C, the link from C fails, and C's only other way on is straight to A. A policy's
 * check of that way follows A's route, which still leads to C. So C reports the break, and S
 * searches.
 */
void repair_led_back(struct aodv_node *node, struct aodv_addr dest)
{
    struct route *route = route_find(node, dest);

    if (route && (!route->via || route->via->suspect) && discovery_is_running(node, dest))
        rerr_report_if_used(node, route);
}

void repair_reroute(struct aodv_node *node, struct neighbor *neighbor)
{
    struct route *next;

    for (struct route *route = LIST_FIRST(&neighbor->routes); route; route = next) {
        next = LIST_NEXT(route, of_neighbor);
        if (!route_in_use(node, route) ||
            (route_carries_transit(node, route) && !node->params->local_repair))
            continue;
        if (!neighbor->suspect || !route_use_alternate(node, route))
            discovery_reroute(node, route->dest);
    }
}
