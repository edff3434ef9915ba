/*
 * The way out for control messages: through the policies' `send` hooks and the jitter.
 */
#ifndef AODVD_CORE_LINK_OUTPUT_H
#define AODVD_CORE_LINK_OUTPUT_H

#include "core/hooks/policies.h"

extern const struct module output_module;

/* Starts a message from this node, with a fresh ID and TTL 1. */
void output_compose(struct aodv_node *node, struct aodv_message *msg, uint8_t type);
void output_send(struct aodv_node *node, struct aodv_message *msg, struct cause cause);

#endif
