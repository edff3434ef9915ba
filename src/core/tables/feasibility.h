/*
 * Loop freedom (RFC 3561 6.1 and 6.2).
 *
 * Routes cannot loop while each next hop holds a better entry than the node that points to it. A
 * greater sequence number is better. So a number never falls, and it is raised when its route is
 * lost. trust.h has the one exception, and reboot.h says how the rule survives a node that forgets
 * its table.
 *
 * Among entries with the same number, those whose metric is `by_cost` come before all others, in
 * the order of the least cost that they have had. The others follow by hop count, which is how
 * plain and older nodes compare them. An entry only ever moves forward in this order.
 *
 * Why the two kinds are kept apart: in A - P - B - D, let P be a plain relay and B - D a poor link.
 * P drops the cost, so A can only guess that its 3 hops are cheap. If B compared that guess with
 * its own true cost, it would route to D through A.
 */
#ifndef AODVD_CORE_TABLES_FEASIBILITY_H
#define AODVD_CORE_TABLES_FEASIBILITY_H

#include "core/tables/route.h"

/* Whether the neighbor that offers this number and metric is sure not to route through this node.
 */
bool is_feasible(const struct route *route, uint32_t seq, struct metric metric);
/* Gives the route a metric that was feasible, before it takes the number. */
void route_take_metric(struct route *route, uint32_t seq, struct metric metric);

#endif
