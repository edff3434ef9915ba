#include "linux/rtnl.h"

#include "linux/nlsock.h"
#include "linux/sockets.h"

#include <errno.h>
#include <linux/rtnetlink.h>

#define NEWS_BUFFER (1 << 20)

static int subscribe(struct nl_sock *news, enum family family)
{
    int result = nl_socket_add_memberships(news, RTNLGRP_LINK, RTNLGRP_NEIGH, RTNLGRP_TC, 0);

    if (result < 0)
        return result;
    if (family == IPV6)
        return nl_socket_add_memberships(news, RTNLGRP_IPV6_IFADDR, RTNLGRP_IPV6_ROUTE,
                                         RTNLGRP_IPV6_RULE, RTNLGRP_IPV6_NETCONF, 0);
    return nl_socket_add_memberships(news, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV4_ROUTE,
                                     RTNLGRP_IPV4_RULE, RTNLGRP_IPV4_NETCONF, 0);
}

int rtnl_open(struct rtnl *rtnl, enum family family)
{
    rtnl->family = family;
    rtnl->requests = netlink_open(NETLINK_ROUTE);
    rtnl->news = rtnl->requests ? netlink_open(NETLINK_ROUTE) : NULL;
    if (!rtnl->news || nl_socket_set_nonblocking(rtnl->news) < 0 ||
        subscribe(rtnl->news, family) < 0)
        return errno ? -errno : -ENOMEM;
    socket_grow_buffers(rtnl_news_fd(rtnl), NEWS_BUFFER);
    return 0;
}

void rtnl_close(struct rtnl *rtnl)
{
    nl_socket_free(rtnl->requests);
    nl_socket_free(rtnl->news);
    *rtnl = (struct rtnl){0};
}

int rtnl_news_fd(const struct rtnl *rtnl)
{
    return nl_socket_get_fd(rtnl->news);
}
