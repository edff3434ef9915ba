/*
 * Loop freedom (RFC 3561 6.1 and 6.2).
 *
 * Routes cannot loop while each next hop holds a better entry than the node that points to it: a
 * greater sequence number, or the same number and fewer hops. So a number never falls, and it is
 * raised when its route is lost. trust.h has the one exception, and reboot.h says how the rule
 * survives a node that forgets its table.
 */
#ifndef AODVD_CORE_TABLES_FEASIBILITY_H
#define AODVD_CORE_TABLES_FEASIBILITY_H

#include "core/tables/route.h"

/* Whether the advert's sender is sure not to route through this node. */
bool advert_is_feasible(const struct route *route, const struct advert *advert);

#endif
