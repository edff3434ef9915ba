#include "linux/rtnl.h"

#include "linux/nlsock.h"
#include "linux/sockets.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>
#include <string.h>

#define NEWS_BUFFER (1 << 20)
#define NEWS_PER_WAKEUP 256
#define PURGE_BATCH 256

int rtnl_open(struct rtnl *rtnl)
{
    rtnl->requests = netlink_open(NETLINK_ROUTE);
    rtnl->news = rtnl->requests ? netlink_open(NETLINK_ROUTE) : NULL;
    if (!rtnl->news || nl_socket_set_nonblocking(rtnl->news) < 0 ||
        nl_socket_add_memberships(rtnl->news, RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV4_ROUTE,
                                  RTNLGRP_IPV4_RULE, RTNLGRP_IPV4_NETCONF, RTNLGRP_NEIGH,
                                  RTNLGRP_TC, 0) < 0)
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

static struct aodv_addr get_addr(const struct nlattr *attr)
{
    return attr && nla_len(attr) == AODV_ADDR_WIRE_SIZE ? aodv_addr_read(nla_data(attr))
                                                        : ADDR_NONE;
}

/* A request has a page of room, so that here and below attributes always fit. */
static void put_addr(struct nl_msg *request, int type, struct aodv_addr addr)
{
    uint8_t wire[AODV_ADDR_WIRE_SIZE];

    aodv_addr_write(wire, addr);
    if (aodv_addr_is_set(addr))
        nla_put(request, type, sizeof wire, wire);
}

/* Links */

static bool has_no_header(unsigned type)
{
    return type == ARPHRD_NONE || type == ARPHRD_VOID || type == ARPHRD_RAWIP ||
           type == ARPHRD_PPP || type == ARPHRD_SLIP || type == ARPHRD_CSLIP ||
           type == ARPHRD_TUNNEL || type == ARPHRD_TUNNEL6 || type == ARPHRD_SIT;
}

static void visit_link(void *sink, struct nlmsghdr *message)
{
    struct link_info *link = sink;
    const struct ifinfomsg *header = nlmsg_data(message);
    struct nlattr *attrs[IFLA_MAX + 1];

    if (nlmsg_parse(message, sizeof *header, attrs, IFLA_MAX, NULL) < 0 || !attrs[IFLA_IFNAME] ||
        !attrs[IFLA_MTU])
        return;
    link->index = (unsigned)header->ifi_index;
    nla_strlcpy(link->name, attrs[IFLA_IFNAME], sizeof link->name);
    link->up = header->ifi_flags & IFF_UP;
    link->running = header->ifi_flags & IFF_RUNNING;
    link->is_virtual =
        attrs[IFLA_LINKINFO] &&
        nla_find(nla_data(attrs[IFLA_LINKINFO]), nla_len(attrs[IFLA_LINKINFO]), IFLA_INFO_KIND);
    link->is_ethernet = header->ifi_type == ARPHRD_ETHER;
    link->is_bare = has_no_header(header->ifi_type);
    link->uses_arp = !(header->ifi_flags & IFF_NOARP);
    nla_memcpy(&link->mac, attrs[IFLA_ADDRESS], sizeof link->mac);
    link->mtu = nla_get_u32(attrs[IFLA_MTU]);
}

int rtnl_get_link(struct rtnl *rtnl, const char *name, unsigned index, struct link_info *link)
{
    struct ifinfomsg header = {.ifi_index = name ? 0 : (int)index};
    struct nl_msg *request = netlink_request(RTM_GETLINK, 0, &header, sizeof header);

    *link = (struct link_info){0};
    if (request && name)
        nla_put_string(request, IFLA_IFNAME, name);
    int result = netlink_talk(rtnl->requests, request, visit_link, link);
    return result == 0 && !link->index ? -ENODEV : result;
}

int rtnl_raise_link(struct rtnl *rtnl, unsigned index, unsigned mtu, unsigned queue_length)
{
    struct ifinfomsg header = {.ifi_index = (int)index, .ifi_flags = IFF_UP, .ifi_change = IFF_UP};
    struct nl_msg *request = netlink_request(RTM_SETLINK, 0, &header, sizeof header);

    if (request) {
        nla_put_u32(request, IFLA_MTU, mtu);
        nla_put_u32(request, IFLA_TXQLEN, queue_length);
    }
    return netlink_talk(rtnl->requests, request, NULL, NULL);
}

/* Addresses */

struct address_search {
    unsigned link;
    struct aodv_prefix within;
    unsigned best_scope;
    struct link_address *best;
};

static void visit_address(void *sink, struct nlmsghdr *message)
{
    struct address_search *search = sink;
    const struct ifaddrmsg *header = nlmsg_data(message);
    struct aodv_addr addr = get_addr(nlmsg_find_attr(message, sizeof *header, IFA_LOCAL));

    if (header->ifa_index != search->link || header->ifa_scope >= search->best_scope ||
        !prefix_has_host(search->within, addr))
        return;
    search->best_scope = header->ifa_scope;
    *search->best = (struct link_address){addr, prefix_of(addr, header->ifa_prefixlen)};
}

int rtnl_get_address(struct rtnl *rtnl, unsigned link, struct aodv_prefix within,
                     struct link_address *address)
{
    struct ifaddrmsg header = {.ifa_family = AF_INET};
    struct address_search search = {link, within, RT_SCOPE_HOST, address};
    int result = netlink_talk(rtnl->requests,
                              netlink_request(RTM_GETADDR, NLM_F_DUMP, &header, sizeof header),
                              visit_address, &search);

    return result == 0 && search.best_scope == RT_SCOPE_HOST ? -EADDRNOTAVAIL : result;
}

/* Neighbors */

struct neighbor_visitor {
    arp_entry_fn *visit;
    void *user;
};

/* Ours are NUD_NOARP, and exempt from garbage collection by NTF_EXT_LEARNED. They are not
 * NUD_PERMANENT, as an operator's entry that replaced one would inherit its protocol. */
static enum arp_owner owner_of(struct nlmsghdr *message)
{
    const struct ndmsg *header = nlmsg_data(message);
    const struct nlattr *protocol = nlmsg_find_attr(message, sizeof *header, NDA_PROTOCOL);

    if (message->nlmsg_type != RTM_NEWNEIGH || !(header->ndm_state & (NUD_NOARP | NUD_PERMANENT)))
        return ARP_LEARNED;
    return header->ndm_state == NUD_NOARP && header->ndm_flags & NTF_EXT_LEARNED && protocol &&
                   nla_get_u8(protocol) == RTNL_PROTOCOL
               ? ARP_FIXED_BY_US
               : ARP_FIXED_BY_OTHERS;
}

static void visit_neighbor(void *sink, struct nlmsghdr *message)
{
    const struct neighbor_visitor *visitor = sink;
    const struct ndmsg *header = nlmsg_data(message);

    if (!nlmsg_valid_hdr(message, sizeof *header) || header->ndm_family != AF_INET)
        return;

    const struct nlattr *mac = nlmsg_find_attr(message, sizeof *header, NDA_LLADDR);
    bool exists = message->nlmsg_type == RTM_NEWNEIGH;
    struct arp_entry entry = {
        .link = (unsigned)header->ndm_ifindex,
        .addr = get_addr(nlmsg_find_attr(message, sizeof *header, NDA_DST)),
        .mac = exists && mac && nla_len(mac) == ETH_ALEN ? nla_data(mac) : NULL,
        /* `ip neigh flush` also takes entries through NUD_FAILED, but under its own port. A dump
         * comes under ours. */
        .just_failed = exists && header->ndm_state == NUD_FAILED && message->nlmsg_pid == 0,
        .owner = owner_of(message),
    };
    visitor->visit(visitor->user, &entry);
}

int rtnl_each_neighbor(struct rtnl *rtnl, arp_entry_fn *visit, void *user)
{
    struct ndmsg header = {.ndm_family = AF_INET};

    return netlink_talk(rtnl->requests,
                        netlink_request(RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof header),
                        visit_neighbor, &(struct neighbor_visitor){visit, user});
}

static struct nl_msg *neighbor_request(int type, unsigned link, struct aodv_addr addr)
{
    struct ndmsg header = {.ndm_family = AF_INET, .ndm_ifindex = (int)link};
    bool is_new = type == RTM_NEWNEIGH;

    if (is_new) {
        header.ndm_state = NUD_NOARP;
        header.ndm_flags = NTF_EXT_LEARNED;
    }

    struct nl_msg *request =
        netlink_request(type, is_new ? NLM_F_CREATE | NLM_F_REPLACE : 0, &header, sizeof header);
    if (request)
        put_addr(request, NDA_DST, addr);
    return request;
}

static void note_owner(void *owner, struct nlmsghdr *message)
{
    *(enum arp_owner *)owner = owner_of(message);
}

int rtnl_fix_neighbor(struct rtnl *rtnl, unsigned link, struct aodv_addr addr,
                      const struct ether_addr *mac)
{
    enum arp_owner owner = ARP_LEARNED;
    int result = netlink_talk(rtnl->requests, neighbor_request(RTM_GETNEIGH, link, addr),
                              note_owner, &owner);

    if (result < 0 && result != -ENOENT)
        return result;
    if (owner == ARP_FIXED_BY_OTHERS || (!mac && owner != ARP_FIXED_BY_US))
        return 0;

    struct nl_msg *request = neighbor_request(mac ? RTM_NEWNEIGH : RTM_DELNEIGH, link, addr);
    if (request && mac) {
        nla_put(request, NDA_LLADDR, sizeof *mac, mac);
        nla_put_u8(request, NDA_PROTOCOL, RTNL_PROTOCOL);
    }
    return netlink_talk(rtnl->requests, request, NULL, NULL);
}

/* Routes */

static uint32_t metric_of(enum route_kind kind)
{
    return kind == ROUTE_EXTERNAL ? RTNL_EXTERNAL_METRIC : RTNL_METRIC + (kind == ROUTE_CAPTURE);
}

static struct nl_msg *route_request(int type, int flags, const struct kernel_route *route)
{
    bool broadcast = route->kind == ROUTE_BROADCAST;
    struct rtmsg header = {
        .rtm_family = AF_INET,
        .rtm_dst_len = route->dest.length,
        .rtm_table = broadcast ? RT_TABLE_LOCAL : RT_TABLE_MAIN,
        .rtm_protocol = RTNL_PROTOCOL,
        .rtm_scope = RT_SCOPE_LINK,
        .rtm_type = broadcast ? RTN_BROADCAST : RTN_UNICAST,
    };

    if (type == RTM_DELROUTE) {
        header.rtm_scope = RT_SCOPE_NOWHERE; /* matches any */
    } else if (aodv_addr_is_set(route->gateway)) {
        header.rtm_scope = RT_SCOPE_UNIVERSE;
        header.rtm_flags = RTNH_F_ONLINK;
    }

    struct nl_msg *request = netlink_request(type, flags, &header, sizeof header);
    if (request) {
        put_addr(request, RTA_DST, route->dest.addr);
        nla_put_u32(request, RTA_PRIORITY, metric_of(route->kind));
        if (route->kind == ROUTE_PIN)
            nla_put_u32(request, RTA_TABLE, route->table);
    }
    return request;
}

int rtnl_set_route(struct rtnl *rtnl, const struct kernel_route *route)
{
    struct nl_msg *request = route_request(RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, route);

    if (request) {
        nla_put_u32(request, RTA_OIF, route->link);
        put_addr(request, RTA_GATEWAY, route->gateway);
        put_addr(request, RTA_PREFSRC, route->source);
    }
    return netlink_talk(rtnl->requests, request, NULL, NULL);
}

int rtnl_remove_route(struct rtnl *rtnl, const struct kernel_route *route)
{
    int result = netlink_talk(rtnl->requests, route_request(RTM_DELROUTE, 0, route), NULL, NULL);

    return result == -ESRCH ? 0 : result;
}

/* False if the route is not ours. */
static bool parse_route(struct nlmsghdr *message, struct kernel_route *route)
{
    const struct rtmsg *header = nlmsg_data(message);

    if (header->rtm_family != AF_INET || header->rtm_protocol != RTNL_PROTOCOL)
        return false;

    const struct nlattr *priority = nlmsg_find_attr(message, sizeof *header, RTA_PRIORITY);
    const struct nlattr *table = nlmsg_find_attr(message, sizeof *header, RTA_TABLE);
    uint32_t metric = priority ? nla_get_u32(priority) : 0;
    struct aodv_addr dest = get_addr(nlmsg_find_attr(message, sizeof *header, RTA_DST));

    *route = (struct kernel_route){.dest = {dest, header->rtm_dst_len},
                                   .table = table ? nla_get_u32(table) : header->rtm_table};
    if (route->table - RTNL_FIRST_PIN_TABLE < RTNL_PIN_TABLES) {
        route->kind = ROUTE_PIN;
        return metric == RTNL_METRIC;
    }
    if (header->rtm_table == RT_TABLE_LOCAL && header->rtm_type == RTN_BROADCAST) {
        route->kind = ROUTE_BROADCAST;
        return metric == RTNL_METRIC;
    }
    route->kind = metric == RTNL_METRIC            ? ROUTE_PATH
                  : metric == RTNL_EXTERNAL_METRIC ? ROUTE_EXTERNAL
                                                   : ROUTE_CAPTURE;
    return header->rtm_table == RT_TABLE_MAIN && header->rtm_type == RTN_UNICAST &&
           metric == metric_of(route->kind);
}

struct foreign_search {
    void (*visit)(void *sink, struct aodv_prefix dest);
    void *sink;
};

static void visit_foreign_route(void *sink, struct nlmsghdr *message)
{
    const struct foreign_search *search = sink;
    const struct rtmsg *header = nlmsg_data(message);

    if (header->rtm_table == RT_TABLE_MAIN && header->rtm_type == RTN_UNICAST &&
        header->rtm_protocol != RTNL_PROTOCOL && !(header->rtm_flags & RTNH_F_LINKDOWN))
        search->visit(search->sink,
                      prefix_of(get_addr(nlmsg_find_attr(message, sizeof *header, RTA_DST)),
                                header->rtm_dst_len));
}

int rtnl_each_foreign_route(struct rtnl *rtnl, void (*visit)(void *sink, struct aodv_prefix dest),
                            void *sink)
{
    struct rtmsg header = {.rtm_family = AF_INET};

    return netlink_talk(rtnl->requests,
                        netlink_request(RTM_GETROUTE, NLM_F_DUMP, &header, sizeof header),
                        visit_foreign_route, &(struct foreign_search){visit, sink});
}

struct route_batch {
    rtnl_keep_fn *keep;
    void *user;
    struct kernel_route routes[PURGE_BATCH];
    size_t count;
};

static void visit_route(void *sink, struct nlmsghdr *message)
{
    struct route_batch *batch = sink;
    struct kernel_route route;

    if (batch->count < PURGE_BATCH && parse_route(message, &route) &&
        !(batch->keep && batch->keep(batch->user, &route)))
        batch->routes[batch->count++] = route;
}

int rtnl_purge_routes(struct rtnl *rtnl, rtnl_keep_fn *keep, void *user)
{
    struct rtmsg header = {.rtm_family = AF_INET};
    struct route_batch batch = {keep, user};
    int total = 0, removed, failure = 0;

    do {
        batch.count = 0;
        removed = 0;
        int result = netlink_talk(rtnl->requests,
                                  netlink_request(RTM_GETROUTE, NLM_F_DUMP, &header, sizeof header),
                                  visit_route, &batch);
        if (result < 0 && result != -EAGAIN)
            return result;
        for (size_t i = 0; i < batch.count; i++) {
            struct nl_msg *request = route_request(RTM_DELROUTE, 0, &batch.routes[i]);

            result = netlink_talk(rtnl->requests, request, NULL, NULL);
            removed += result == 0;
            if (result < 0 && result != -ESRCH)
                failure = result;
        }
        total += removed;
    } while (removed > 0);
    return failure ? failure : total;
}

/* News */

struct news_reader {
    const struct rtnl_listener *listener;
    uint32_t own_port;
    bool changed;
};

static void visit_news(void *sink, struct nlmsghdr *message)
{
    struct news_reader *reader = sink;
    struct kernel_route route;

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
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
        if (message->nlmsg_pid != reader->own_port &&
            (reader->listener->foreign_routes ||
             (message->nlmsg_type == RTM_DELROUTE && parse_route(message, &route))))
            reader->changed = true;
        break;
    case RTM_NEWNEIGH:
    case RTM_DELNEIGH:
        visit_neighbor(
            &(struct neighbor_visitor){reader->listener->neighbor, reader->listener->user},
            message);
        break;
    default:
        break;
    }
}

void rtnl_read_news(struct rtnl *rtnl, const struct rtnl_listener *listener)
{
    struct news_reader reader = {listener, nl_socket_get_local_port(rtnl->requests), false};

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
