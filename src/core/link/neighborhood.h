/*
 * What a node makes of hearing a neighbor: it adds and forgets their entries, takes in their
 * measurements and acknowledgments, and learns the routes to them.
 */
#ifndef AODVD_CORE_LINK_NEIGHBORHOOD_H
#define AODVD_CORE_LINK_NEIGHBORHOOD_H

#include "core/tables/neighbors.h"

/* Notes a message from a neighbor. NULL if there is no room for a new one. */
struct neighbor *neighbor_heard(struct aodv_node *node, const struct aodv_message *msg);
/* Acknowledges a message if it asks. False if there is no more to it: it was a repeat, a check or
 * an acknowledgment. */
bool neighbor_receive(struct aodv_node *node, struct neighbor *from,
                      const struct aodv_message *msg);
void neighbor_expect_hellos(struct aodv_node *node, struct neighbor *neighbor, aodv_time within);
/* Takes the neighbor as the way to itself, unless the node has a better or better proven way. */
void neighbor_learn_route(struct aodv_node *node, struct neighbor *neighbor, aodv_time lifetime);

/* Forgets the neighbors on interfaces that the node no longer has. */
void neighbors_drop_detached(struct aodv_node *node);
/* Between steps: evicts neighbors, so that the next step has room. */
void neighbors_make_room(struct aodv_node *node);

#endif
