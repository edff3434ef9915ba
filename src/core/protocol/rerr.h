/*
 * Route errors (RFC 3561 6.11): telling the nodes that depend on a lost route, and taking their
 * word.
 */
#ifndef AODVD_CORE_PROTOCOL_RERR_H
#define AODVD_CORE_PROTOCOL_RERR_H

#include "core/tables/route.h"

extern const struct module rerr_module;

void rerr_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rerr);

/* Reports a route that has just become invalid, if other nodes may be using it. */
void rerr_report_if_used(struct aodv_node *node, struct route *route);
/* Queues an invalid route for the next RERR, to its precursors or else to all neighbors. */
void rerr_report(struct aodv_node *node, struct route *route);
/* Tells the precursors that a repair has made the route longer. */
void rerr_report_detour(struct aodv_node *node, const struct route *route);
/* Tells all neighbors that this node is no way to a network. */
void rerr_withdraw_network(struct aodv_node *node, struct aodv_prefix network);
/* Reports this node and every route that others use, at once. */
void rerr_farewell(struct aodv_node *node);

#endif
