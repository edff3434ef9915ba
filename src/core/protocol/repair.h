/*
 * What a node does about a next hop that fails it: it takes an alternate, repairs the route on the
 * spot (RFC 3561 6.12), or reports it (6.11).
 */
#ifndef AODVD_CORE_PROTOCOL_REPAIR_H
#define AODVD_CORE_PROTOCOL_REPAIR_H

#include "core/tables/route.h"

/* Looks for other ways for the routes that carry data over a suspect or poor link. */
void repair_reroute(struct aodv_node *node, struct neighbor *neighbor);
void repair_link(struct aodv_node *node, struct neighbor *neighbor, const char *why);
void repair_or_report(struct aodv_node *node, struct route *route, const char *why);
bool repair_is_possible(const struct aodv_node *node, const struct route *route);
/* A request that this node sent toward `dest` has been routed back to it. */
void repair_led_back(struct aodv_node *node, struct aodv_addr dest);

#endif
