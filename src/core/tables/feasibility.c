#include "core/tables/feasibility.h"

/* No neighbor has had a route from this node with a number that it raised itself. */
static bool has_advertised(const struct route *route, uint32_t seq)
{
    return route->has_seq && seq == route->seq && route->via && !route->raised;
}

bool is_feasible(const struct route *route, uint32_t seq, struct metric metric)
{
    if (!has_advertised(route, seq))
        return !route->has_seq || aodv_seq_ahead(seq, route->seq) >= 0;
    if (route->metric.by_cost)
        return metric.by_cost && metric.beyond < route->least_cost;
    /* The neighbor is one hop nearer than the metric says. */
    return metric.by_cost || metric.hops <= route->metric.hops;
}

void route_take_metric(struct route *route, uint32_t seq, struct metric metric)
{
    bool goes_on = has_advertised(route, seq) && route->metric.by_cost;

    route->least_cost = goes_on ? MIN(route->least_cost, metric.cost) : metric.cost;
    route->metric = metric;
}
