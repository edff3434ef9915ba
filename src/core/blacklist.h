/*
 * Nodes that a policy or the operator has shut out for a time. Their messages are
 * ignored, and the links to them count as broken.
 */
#ifndef AODVD_CORE_BLACKLIST_H
#define AODVD_CORE_BLACKLIST_H

#include "core/node.h"

void blacklist_init(struct aodv_node *node);
bool blacklist_contains(const struct aodv_node *node, struct aodv_addr addr);
/* The period doubles with each offense that is still remembered. */
void blacklist_convict(struct aodv_node *node, struct aodv_addr addr, const char *policy,
                       aodv_time period, const char *evidence);
/* The latest of those that policies have convicted. */
size_t blacklist_convicted(const struct aodv_node *node, struct aodv_addr *addrs, size_t max);

#endif
