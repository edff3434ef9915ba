/*
 * The engine's part in `aodvctl trace`: it passes a trace on, and gives this node's word.
 *
 * Where the asker has a route, a trace follows its data. Where it has none, a trace is flooded, and
 * each node that it reaches names the neighbors that it cannot use. Words go back the way that the
 * trace came, so they need no route, and each is a message of its own, which its speaker can sign.
 */
#ifndef AODVD_CORE_ENGINE_TRACE_H
#define AODVD_CORE_ENGINE_TRACE_H

#include "core/tables/neighbors.h"

extern const struct module trace_module;

void trace_begin(struct aodv_node *node, struct aodv_addr dest, enum trace_round round,
                 uint32_t nonce);
bool trace_owns(uint8_t type);
/* It ignores other types. */
void trace_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg);

#endif
