/*
 * Policy rules, which send one flow to a routing table of its own:
 *
 *   32765: from SOURCE to DEST lookup TABLE proto 165
 *
 * If that table has no usable route, the lookup goes on to the main table.
 */
#ifndef AODVD_LINUX_RULES_H
#define AODVD_LINUX_RULES_H

#include "linux/rtnl.h"

struct kernel_rule {
    /* If unset, the rule is for this host's sockets that leave the choice of source to the route.
     */
    struct aodv_addr source;
    struct aodv_addr dest;
    uint32_t table;
};

/* A rule that is there already, or gone already, is no failure. */
int rules_add(struct rtnl *rtnl, const struct kernel_rule *rule);
int rules_remove(struct rtnl *rtnl, const struct kernel_rule *rule);
/* Removes all rules that are marked as ours. */
int rules_purge(struct rtnl *rtnl);

#endif
