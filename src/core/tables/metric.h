/*
 * Adding up the length of a path, from what a request or reply says and the link that it came over.
 */
#ifndef AODVD_CORE_TABLES_METRIC_H
#define AODVD_CORE_TABLES_METRIC_H

#include "core/tables/route.h"

/* The way through the sender, to the node that the message speaks for. */
struct metric metric_of_message(const struct aodv_node *node, const struct neighbor *from,
                                const struct aodv_message *msg);
/* The way to a neighbor itself. */
struct metric metric_of_link(const struct aodv_node *node, const struct neighbor *neighbor);
/* The route's cost with what is known of its first link now. */
uint32_t route_cost(const struct route *route);
/* Whether the difference is more than the noise in the measurements. */
bool is_clearly_cheaper(uint32_t cost, uint32_t than);

#endif
