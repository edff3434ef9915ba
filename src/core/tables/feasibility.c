#include "core/tables/feasibility.h"

bool advert_is_feasible(const struct route *route, const struct advert *advert)
{
    int32_t ahead = aodv_seq_ahead(advert->seq, route->seq);

    if (!route->has_seq || ahead != 0)
        return !route->has_seq || ahead > 0;
    /* No neighbor has had a route from this node with a number that it raised itself. Otherwise the
     * sender, which is one hop nearer than its advert says, must be nearer than this node. */
    return !route->via || route->raised || advert->hops <= route->hops;
}
