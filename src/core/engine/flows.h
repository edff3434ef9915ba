/*
 * Data that has a route. The host forwards it and counts it; the engine reads the counts, to keep
 * routes alive (RFC 3561 6.2) and to know which links matter.
 */
#ifndef AODVD_CORE_ENGINE_FLOWS_H
#define AODVD_CORE_ENGINE_FLOWS_H

#include "core/node/node.h"

extern const struct module flows_module;

/* Starts reading the counts if there is any route. It stops by itself. */
void flows_resume(struct aodv_node *node);
uint64_t flow_packets(struct aodv_node *node, const struct aodv_flow_key *key);
/* The flow's packets since the last poll went by a pin, and must not pass for use of its route. */
void flow_pass_over(struct aodv_node *node, const struct aodv_flow_key *key);

#endif
