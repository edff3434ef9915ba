/*
 * Reads the kernel's news of links, addresses, routes, rules and neighbors.
 */
#ifndef AODVD_LINUX_NEWS_H
#define AODVD_LINUX_NEWS_H

#include "linux/neighbors.h"

struct news_listener {
    /* A link, an address or a sysctl such as forwarding changed, another program deleted a route
     * of ours, a rule or a tc filter, or news was lost. */
    void (*changed)(void *user);
    arp_entry_fn *neighbor;
    void *user;
    bool foreign_routes; /* `changed` is for other programs' routes and rules too */
};

void rtnl_read_news(struct rtnl *rtnl, const struct news_listener *listener);

#endif
