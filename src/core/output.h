/*
 * The way out for control messages: through the policies, the jitter and the seals.
 */
#ifndef AODVD_CORE_OUTPUT_H
#define AODVD_CORE_OUTPUT_H

#include "core/node.h"

/* Starts a message from this node, with a fresh ID and TTL 1. */
void output_compose(struct aodv_node *node, struct aodv_message *msg, uint8_t type);
/* `relayed` is the received message that this one passes on, or NULL. */
void output_send(struct aodv_node *node, struct aodv_message *msg,
                 const struct aodv_message *relayed);
/* Seals a message and hands it to the host, past the policies' `send` hooks. */
void output_transmit(struct aodv_node *node, const struct aodv_message *msg);
void output_stop(struct aodv_node *node);

#endif
