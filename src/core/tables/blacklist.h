/*
 * Nodes that a policy or the operator has shut out for a time. Their messages are ignored. Whoever
 * lists a node also ends the links to it, with link_lose_all().
 */
#ifndef AODVD_CORE_TABLES_BLACKLIST_H
#define AODVD_CORE_TABLES_BLACKLIST_H

#include "core/node/node.h"

extern const struct module blacklist_module;

struct blacklist_entry {
    struct aodv_addr addr;
    bool in_force, by_operator; /* one that has run out stays, to count repeat offenses */
    bool replies_only;
    unsigned offenses;
    aodv_time period, expires;
    struct timer timer;
    char policy[32];
    struct aodv_text reason;
};

const struct aodv_table *blacklist_table(const struct aodv_node *node);
bool blacklist_contains(const struct aodv_node *node, struct aodv_addr addr);
/* Whether to ignore this message. A barred reply renews its sender's period. */
bool blacklist_refuses(struct aodv_node *node, const struct aodv_message *msg);
/* Lists a node for its replies alone. False if nothing has changed. */
bool blacklist_bar_replies(struct aodv_node *node, struct aodv_addr addr, const char *policy,
                           aodv_time period, const char *evidence);
/* The period doubles with each offense that is still remembered. False if nothing has changed. */
bool blacklist_convict(struct aodv_node *node, struct aodv_addr addr, const char *policy,
                       aodv_time period, const char *evidence);
/* For the operator. Adding fails if the list is full, and removing needs a listed address. */
bool blacklist_add(struct aodv_node *node, struct aodv_addr addr, aodv_time period);
void blacklist_remove(struct aodv_node *node, struct aodv_addr addr);
/* The latest of those that policies have convicted. */
size_t blacklist_convicted(const struct aodv_node *node, struct aodv_addr *addrs, size_t max);

#endif
