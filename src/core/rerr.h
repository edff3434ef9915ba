/*
 * Broken routes: repairing them (RFC 3561 6.12) or reporting them (6.11).
 */
#ifndef AODVD_CORE_RERR_H
#define AODVD_CORE_RERR_H

#include "core/route.h"

void rerr_link_broke(struct aodv_node *node, struct neighbor *neighbor, const char *why);
void rerr_route_broke(struct aodv_node *node, struct route *route, const char *why);
void rerr_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rerr);

bool rerr_may_repair(const struct aodv_node *node, const struct route *route);
/* Queues an invalid route for the next RERR, to its precursors or else to all neighbors. */
void rerr_report(struct aodv_node *node, struct route *route);
void rerr_withdraw(struct aodv_node *node, struct route *route);
/* Tells the precursors that a repair has made the route longer. */
void rerr_report_detour(struct aodv_node *node, const struct route *route);
/* Tells all neighbors that this node is no way to a network. */
void rerr_withdraw_network(struct aodv_node *node, struct aodv_prefix network);
/* Reports this node and every route that others use, at once. */
void rerr_farewell(struct aodv_node *node);

#endif
