/*
 * Which of two loop-free ways to a destination the node would rather use.
 */
#ifndef AODVD_CORE_TABLES_PREFERENCE_H
#define AODVD_CORE_TABLES_PREFERENCE_H

#include "core/tables/route.h"

/* Whether a feasible advert should replace the route. */
bool advert_is_preferred(const struct aodv_node *node, const struct route *route,
                         const struct advert *advert);
/* Whether the route keeps its next hop, and takes only the number from a newer advert. */
bool route_keeps_next_hop(const struct aodv_node *node, const struct route *route);

#endif
