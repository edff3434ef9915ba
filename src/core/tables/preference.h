/*
 * Which of two loop-free ways to a destination the node would rather use.
 */
#ifndef AODVD_CORE_TABLES_PREFERENCE_H
#define AODVD_CORE_TABLES_PREFERENCE_H

#include "core/tables/route.h"

/* Whether a feasible advert should replace the route. */
bool advert_is_preferred(const struct aodv_node *node, const struct route *route,
                         const struct advert *advert);
/* Whether the route stays on the direct link to its destination, and takes only the number from a
 * newer advert. */
bool route_stays_direct(const struct aodv_node *node, const struct route *route,
                        const struct advert *advert);
/* Whether the link to the destination itself is better than the way that the route takes. */
bool direct_is_preferred(const struct aodv_node *node, const struct route *route,
                         const struct neighbor *neighbor);
/*
 * How long the first copy of a flood should wait before it is handled. A newer number always wins,
 * so the first copy makes the route. One that came over a poor link therefore gives the copies that
 * take more hops the time to overtake it.
 */
aodv_time flood_handicap(const struct aodv_node *node, const struct neighbor *from,
                         const struct aodv_message *flood, uint32_t usual_cost);
/* Whether a request would move a working route to a link that may work one way only. */
bool flood_is_shunned(const struct aodv_node *node, const struct neighbor *from,
                      const struct aodv_message *flood);

#endif
