/*
 * The last step on the way out: the policies' seals, the encoding, and the host.
 */
#ifndef AODVD_CORE_LINK_TRANSMIT_H
#define AODVD_CORE_LINK_TRANSMIT_H

#include "core/node/node.h"

extern const struct module transmit_module;

/* Sends a message now, on its interface or else on all. No `send` hook sees it. Returns its
 * size on the wire. */
size_t transmit_message(struct aodv_node *node, const struct aodv_message *msg);
/* When a request was last broadcast. Neighbors take that as they would a HELLO. */
aodv_time transmit_last_broadcast(const struct aodv_node *node);

#endif
