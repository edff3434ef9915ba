/*
 * Data that has no route. The engine buffers it and starts a discovery (RFC 3561 6.3), or tells
 * the neighbors that this node is no way to its destination (6.11).
 */
#ifndef AODVD_CORE_ENGINE_PACKETS_H
#define AODVD_CORE_ENGINE_PACKETS_H

#include "core/node/node.h"

void packets_handle(struct aodv_node *node, const struct aodv_packet *packet);

#endif
