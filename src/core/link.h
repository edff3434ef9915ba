/*
 * Acknowledged unicasts (RFC 3561 6.8) and link checks (6.10).
 *
 * A RREP-ACK does not say what it acknowledges, so aodvd adds an extension with an
 * ID and a timestamp, which other aodvd nodes echo. A link check is a RREQ unicast
 * to a neighbor for its own address: aodvd acknowledges it, and others reply.
 */
#ifndef AODVD_CORE_LINK_H
#define AODVD_CORE_LINK_H

#include "core/neighbor.h"

void link_init(struct aodv_node *node, struct neighbor *neighbor);
/* Gives up on all that the neighbor has not acknowledged. */
void link_forget(struct aodv_node *node, struct neighbor *neighbor);
/* A generous bound on the time that the neighbor takes to answer. */
aodv_time link_patience(const struct aodv_node *node, const struct neighbor *neighbor);

void link_send(struct aodv_node *node, struct neighbor *to, struct aodv_message *msg);
void link_check(struct aodv_node *node, struct neighbor *neighbor);
/* Data has gone to the neighbor: checks the link if that is due. */
void link_used(struct aodv_node *node, struct neighbor *neighbor);
/* The link layer's word that a neighbor is out of reach. */
void link_failed(struct aodv_node *node, struct neighbor *neighbor);
/* Acknowledges a message if it asks. False if there is no more to it: it was a repeat, a check
 * or an acknowledgment. */
bool link_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg);

#endif
