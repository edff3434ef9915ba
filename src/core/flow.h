/*
 * Data traffic. The host forwards it and counts it; the engine reads the counts to
 * keep routes alive (RFC 3561 6.2), and sees a packet only when it has no route.
 */
#ifndef AODVD_CORE_FLOW_H
#define AODVD_CORE_FLOW_H

#include "core/node.h"

void flows_init(struct aodv_node *node);
/* Starts reading the counts if there is any route. It stops by itself. */
void flows_resume(struct aodv_node *node);
uint64_t flow_packets(struct aodv_node *node, const struct aodv_flow_key *key);

#endif
