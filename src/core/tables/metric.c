#include "core/tables/metric.h"

#include "core/hooks/policies.h"
#include "wire/traits.h"

/* No sum of this and the cost of a link overflows. */
#define MAX_COST (UINT32_MAX / 4)
/* Hysteresis. In a search for a way around a troubled link, links that carry data count for this
 * percent of their cost. So the route moves only if the new way is better by a quarter. */
#define INCUMBENT_PERCENT 75
#define LEAST_LINK_COST (CLEAN_COST * INCUMBENT_PERCENT / 100)

/* Only links that carry data are checked. */
static bool is_incumbent(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return neighbor->state == NEIGHBOR_UP && !neighbor->suspect &&
           node->now - neighbor->checked_us_at < node->params->active_route_timeout;
}

struct metric metric_of_message(const struct aodv_node *node, const struct neighbor *from,
                                const struct aodv_message *msg)
{
    struct metric metric = {.hops = msg->hops + 1, .beyond = msg->hops * from->cost};
    uint32_t link = from->cost;

    metric.by_cost = node->params->metric == AODV_METRIC_COST && cost_read(msg, &metric.beyond);
    /* With keys the hop count is signed, so a relay cannot claim much less than is true. */
    metric.beyond = MIN(MAX(metric.beyond, msg->hops * (uint32_t)LEAST_LINK_COST), MAX_COST);
    if ((policies_traits(node, msg) & AODV_TRAIT_REROUTE) && is_incumbent(node, from))
        link = link * INCUMBENT_PERCENT / 100;
    metric.cost = metric.beyond + link;
    return metric;
}

struct metric metric_of_link(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return (struct metric){1, node->params->metric == AODV_METRIC_COST, neighbor->cost, 0};
}

uint32_t route_cost(const struct route *route)
{
    return route->via ? route->metric.beyond + route->via->cost : route->metric.cost;
}

bool is_clearly_cheaper(uint32_t cost, uint32_t than)
{
    return cost < than - than / 10;
}
