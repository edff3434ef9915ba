/*
 * HELLO messages (RFC 3561 6.9 and 9.1).
 */
#ifndef AODVD_CORE_PROTOCOL_HELLO_H
#define AODVD_CORE_PROTOCOL_HELLO_H

#include "core/tables/neighbors.h"
#include "core/tables/route.h"

extern const struct module hello_module;

/* The node has sent, forwarded or received data, and so is part of an active route. */
void hello_note_data(struct aodv_node *node);
/* Data for this node has arrived, from the end of this valid route. */
void hello_note_arrival(struct aodv_node *node, const struct route *reverse);
/* Starts the HELLOs if they should be running. They stop by themselves. */
void hello_resume(struct aodv_node *node);
/* The same after a reload, which may have changed the interval. */
void hello_restart(struct aodv_node *node);
/* One HELLO, whatever the traffic: the node has joined. */
void hello_announce(struct aodv_node *node);
/* A HELLO with no lifetime: the node is leaving. */
void hello_farewell(struct aodv_node *node);
void hello_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *hello);
/* A neighbor with other keys is looking for a route. It would never hear from this node, and so its
 * operator would not learn that. Sends a HELLO now and then. */
void hello_show_keys(struct aodv_node *node);

#endif
