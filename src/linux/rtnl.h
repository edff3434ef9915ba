/*
 * The rtnetlink sockets of one address family, and the kernel's news. links.h, neighbors.h,
 * routes.h and rules.h have the requests.
 */
#ifndef AODVD_LINUX_RTNL_H
#define AODVD_LINUX_RTNL_H

#include "wire/addr.h"

/* Marks a route, a rule or a neighbor as ours. */
#define RTNL_PROTOCOL 165

struct rtnl {
    enum family family;
    struct nl_sock *requests, *news;
};

int rtnl_open(struct rtnl *rtnl, enum family family);
void rtnl_close(struct rtnl *rtnl);
int rtnl_news_fd(const struct rtnl *rtnl);

#endif
