/*
 * Whether the link to each neighbor works (RFC 3561 6.8 to 6.10).
 *
 * A link check is a RREQ unicast to a neighbor for its own address: aodvd acknowledges it, and
 * plain AODV nodes reply.
 */
#ifndef AODVD_CORE_LINK_LIVENESS_H
#define AODVD_CORE_LINK_LIVENESS_H

#include "core/tables/neighbors.h"

/* Notes a message from a neighbor. NULL if there is no room for a new one. */
struct neighbor *link_heard(struct aodv_node *node, struct aodv_next_hop link);
void link_expect_hellos(struct aodv_node *node, struct neighbor *neighbor, aodv_time within);
/* The neighbor has shown that it hears this node. */
void link_answered(struct aodv_node *node, struct neighbor *neighbor);
/* Takes the neighbor as the way to itself, unless that would move traffic to an unproven link. */
void link_learn_route(struct aodv_node *node, struct neighbor *neighbor, aodv_time lifetime);

void link_send(struct aodv_node *node, struct neighbor *to, struct aodv_message *msg);
/* Data has gone to the neighbor: checks the link if that is due. */
void link_used(struct aodv_node *node, struct neighbor *neighbor);
/* The link layer's word that a neighbor is out of reach. */
void link_failed(struct aodv_node *node, struct neighbor *neighbor);
/* Acknowledges a message if it asks. False if there is no more to it: it was a repeat, a check
 * or an acknowledgment. */
bool link_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg);

void link_lose(struct aodv_node *node, struct neighbor *neighbor, const char *why);
/* The same for the links to an address on every interface. */
void link_lose_all(struct aodv_node *node, struct aodv_addr addr, const char *why);
/* Forgets the neighbors on interfaces that the node no longer has. */
void links_drop_detached(struct aodv_node *node);
/* Between steps: evicts neighbors, so that the next step has room. */
void links_make_room(struct aodv_node *node);

#endif
