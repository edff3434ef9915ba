/*
 * Policy rules, which send one flow to a routing table of its own:
 *
 *   32765: from SOURCE to DEST lookup TABLE proto 165
 *
 * If that table has no usable route, the lookup goes on to the main table.
 *
 * IPv6 has one more, since its sockets cannot ask to pass over the routes as IPv4's can. It leads
 * control messages to a table that has every address on the link:
 *
 *   32764: from all iif lo ipproto udp sport 654 dport 654 lookup 655000 proto 165
 */
#ifndef AODVD_LINUX_RULES_H
#define AODVD_LINUX_RULES_H

#include "linux/routes.h"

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
int rules_add_control(struct rtnl *rtnl);
/* Removes all rules that are marked as ours. */
int rules_purge(struct rtnl *rtnl);

#endif
