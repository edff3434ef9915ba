/*
 * Handling a route request (RFC 3561 6.5): learning the way back, and then answering it or passing
 * it on.
 */
#ifndef AODVD_CORE_PROTOCOL_RREQ_H
#define AODVD_CORE_PROTOCOL_RREQ_H

#include "core/tables/neighbors.h"

extern const struct module rreq_module;

void rreq_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rreq);

#endif
