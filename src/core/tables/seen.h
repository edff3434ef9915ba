/*
 * The floods that this node has handled: requests (RFC 3561 6.5) and flooded replies.
 */
#ifndef AODVD_CORE_TABLES_SEEN_H
#define AODVD_CORE_TABLES_SEEN_H

#include "core/node/node.h"

extern const struct module seen_module;

bool seen_contains(const struct aodv_node *node, const struct aodv_message *msg);
/* False for a duplicate. */
bool seen_insert(struct aodv_node *node, const struct aodv_message *msg);
/* A neighbor has passed on a request of this node's, which times one hop. False if the node
 * never sent it. */
bool seen_echo(struct aodv_node *node, const struct aodv_message *msg);

#endif
