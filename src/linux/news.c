#include "linux/news.h"

#include "linux/nlsock.h"
#include "linux/routes.h"

#include <errno.h>
#include <linux/rtnetlink.h>

#define NEWS_PER_WAKEUP 256

struct news_reader {
    const struct news_listener *listener;
    enum family family;
    uint32_t own_port;
    bool changed;
};

static void visit_news(void *sink, struct nlmsghdr *message)
{
    struct news_reader *reader = sink;
    struct kernel_route route;
    struct arp_entry entry;

    switch (message->nlmsg_type) {
    case RTM_NEWLINK:
    case RTM_DELLINK:
    case RTM_NEWADDR:
    case RTM_DELADDR:
    case RTM_NEWNETCONF:
    case RTM_DELQDISC:
    case RTM_DELTFILTER:
        reader->changed = true;
        break;
    case RTM_DELRULE:
        reader->changed |= message->nlmsg_pid != reader->own_port;
        break;
    case RTM_NEWRULE:
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
        if (message->nlmsg_pid != reader->own_port &&
            (reader->listener->foreign_routes ||
             (message->nlmsg_type == RTM_DELROUTE &&
              rtnl_parse_route(message, reader->family, &route))))
            reader->changed = true;
        break;
    case RTM_NEWNEIGH:
    case RTM_DELNEIGH:
        if (rtnl_parse_neighbor(message, reader->family, &entry))
            reader->listener->neighbor(reader->listener->user, &entry);
        break;
    default:
        break;
    }
}

void rtnl_read_news(struct rtnl *rtnl, const struct news_listener *listener)
{
    struct news_reader reader = {listener, rtnl->family, nl_socket_get_local_port(rtnl->requests),
                                 false};

    for (int i = 0; i < NEWS_PER_WAKEUP; i++) {
        int result = netlink_listen(rtnl->news, visit_news, &reader);

        if (result == -EAGAIN)
            break;
        if (result < 0)
            reader.changed = true;
    }
    if (reader.changed)
        listener->changed(listener->user);
}
