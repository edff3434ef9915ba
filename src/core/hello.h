/*
 * HELLO messages (RFC 3561 6.9 and 9.1).
 */
#ifndef AODVD_CORE_HELLO_H
#define AODVD_CORE_HELLO_H

#include "core/neighbor.h"

/* Starts the HELLOs if they should be running. They stop by themselves. */
void hello_resume(struct aodv_node *node);
/* One HELLO, whatever the traffic: the node has joined. */
void hello_announce(struct aodv_node *node);
/* A HELLO with no lifetime: the node is leaving. */
void hello_farewell(struct aodv_node *node);
void hello_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *hello);

#endif
