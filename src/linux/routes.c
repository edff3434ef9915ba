#include "linux/routes.h"

#include "linux/nlsock.h"
#include "linux/sockets.h"

#include <errno.h>
#include <linux/lwtunnel.h>
#include <linux/rtnetlink.h>

#define PURGE_BATCH 256

/* Ours */

static uint32_t metric_of(const struct kernel_route *route)
{
    return route->kind == ROUTE_EXTERNAL
               ? RTNL_EXTERNAL_METRIC
               : RTNL_METRIC + (route->kind == ROUTE_CAPTURE) + route->rank;
}

static uint32_t table_of(const struct kernel_route *route)
{
    switch (route->kind) {
    case ROUTE_BROADCAST:
        return RT_TABLE_LOCAL;
    case ROUTE_PIN:
        return route->table;
    case ROUTE_CONTROL:
        return RTNL_CONTROL_TABLE;
    default:
        return RT_TABLE_MAIN;
    }
}

static struct nl_msg *request_for(const struct rtnl *rtnl, int type,
                                  const struct kernel_route *route)
{
    bool has_gateway = aodv_addr_is_set(route->gateway);
    struct rtmsg header = {
        .rtm_family = socket_family(rtnl->family),
        .rtm_dst_len = route->dest.length,
        .rtm_protocol = RTNL_PROTOCOL,
        /* Control messages take only routes whose scope is the link, and must not be diverted. */
        .rtm_scope = has_gateway || route->diversion ? RT_SCOPE_UNIVERSE : RT_SCOPE_LINK,
        .rtm_type = route->kind == ROUTE_BROADCAST ? RTN_BROADCAST : RTN_UNICAST,
    };

    if (type == RTM_DELROUTE)
        header.rtm_scope = RT_SCOPE_NOWHERE; /* matches any */
    else if (has_gateway)
        header.rtm_flags = RTNH_F_ONLINK;

    struct nl_msg *request = netlink_request(
        type, type == RTM_NEWROUTE ? NLM_F_CREATE | NLM_F_REPLACE : 0, &header, sizeof header);
    if (request) {
        netlink_put_addr(request, RTA_DST, route->dest.addr);
        nla_put_u32(request, RTA_PRIORITY, metric_of(route));
        nla_put_u32(request, RTA_TABLE, table_of(route));
    }
    return request;
}

static void put_diversion(struct nl_msg *request, int program)
{
    nla_put_u16(request, RTA_ENCAP_TYPE, LWTUNNEL_ENCAP_BPF);

    struct nlattr *encap = nla_nest_start(request, RTA_ENCAP);
    struct nlattr *hook = nla_nest_start(request, LWT_BPF_XMIT);
    nla_put_u32(request, LWT_BPF_PROG_FD, (uint32_t)program);
    nla_put_string(request, LWT_BPF_PROG_NAME, "aodvd");
    nla_nest_end(request, hook);
    nla_nest_end(request, encap);
}

static int add(struct rtnl *rtnl, const struct kernel_route *route)
{
    struct nl_msg *request = request_for(rtnl, RTM_NEWROUTE, route);

    if (!request)
        return -ENOMEM;
    nla_put_u32(request, RTA_OIF, route->link);
    netlink_put_addr(request, RTA_GATEWAY, route->gateway);
    netlink_put_addr(request, RTA_PREFSRC, route->source);
    if (route->mtu) {
        struct nlattr *metrics = nla_nest_start(request, RTA_METRICS);

        nla_put_u32(request, RTAX_MTU, route->mtu);
        nla_nest_end(request, metrics);
    }
    if (route->diversion)
        put_diversion(request, route->diversion);
    return netlink_talk(rtnl->requests, request, NULL, NULL);
}

/* IPv6 refuses a gateway, even one that is declared to be on the link, while the main table leads
 * to it by another link. So a route that puts it on this one is there for a moment. */
static int add_beside_gateway(struct rtnl *rtnl, const struct kernel_route *route)
{
    /* The rank gives it the metric just below a path's. */
    struct kernel_route crutch = {ROUTE_PATH, prefix_of_host(route->gateway), route->link,
                                  .rank = -1U};
    int result = add(rtnl, &crutch);

    if (result == 0)
        result = add(rtnl, route);
    rtnl_remove_route(rtnl, &crutch);
    return result;
}

int rtnl_set_route(struct rtnl *rtnl, const struct kernel_route *route)
{
    int result = add(rtnl, route);

    return result == -EINVAL && addr_family(route->gateway) == IPV6
               ? add_beside_gateway(rtnl, route)
               : result;
}

int rtnl_remove_route(struct rtnl *rtnl, const struct kernel_route *route)
{
    int result = netlink_talk(rtnl->requests, request_for(rtnl, RTM_DELROUTE, route), NULL, NULL);

    return result == -ESRCH ? 0 : result;
}

static const struct nlattr *attribute(struct nlmsghdr *message, int type)
{
    return nlmsg_find_attr(message, sizeof(struct rtmsg), type);
}

static struct aodv_prefix dest_of(struct nlmsghdr *message, enum family family)
{
    const struct rtmsg *header = nlmsg_data(message);
    const struct nlattr *dest = attribute(message, RTA_DST);

    return dest ? prefix_get(nla_data(dest), family, header->rtm_dst_len)
                : family_everything(family);
}

/* A cloned entry only records what the kernel has learned of a path, such as its MTU. */
static bool is_route(struct nlmsghdr *message, enum family family)
{
    const struct rtmsg *header = nlmsg_data(message);

    return header->rtm_family == socket_family(family) && !(header->rtm_flags & RTM_F_CLONED);
}

static enum route_kind kind_of(uint32_t table, uint32_t metric)
{
    if (table == RT_TABLE_LOCAL)
        return ROUTE_BROADCAST;
    if (table == RTNL_CONTROL_TABLE)
        return ROUTE_CONTROL;
    if (table - RTNL_FIRST_PIN_TABLE < RTNL_PIN_TABLES)
        return ROUTE_PIN;
    if (metric == RTNL_EXTERNAL_METRIC)
        return ROUTE_EXTERNAL;
    return metric > RTNL_METRIC ? ROUTE_CAPTURE : ROUTE_PATH;
}

bool rtnl_parse_route(struct nlmsghdr *message, enum family family, struct kernel_route *route)
{
    const struct rtmsg *header = nlmsg_data(message);

    if (!is_route(message, family) || header->rtm_protocol != RTNL_PROTOCOL)
        return false;

    uint32_t metric = netlink_get_u32(attribute(message, RTA_PRIORITY), 0);
    uint32_t table = netlink_get_u32(attribute(message, RTA_TABLE), header->rtm_table);
    *route =
        (struct kernel_route){kind_of(table, metric), dest_of(message, family), .table = table};
    route->rank = metric - metric_of(route);
    return table == table_of(route) && route->rank + 1 <= RTNL_RANKS &&
           header->rtm_type == (route->kind == ROUTE_BROADCAST ? RTN_BROADCAST : RTN_UNICAST);
}

static int dump(struct rtnl *rtnl, netlink_visit_fn *visit, void *sink)
{
    struct rtmsg header = {.rtm_family = socket_family(rtnl->family)};

    return netlink_talk(rtnl->requests,
                        netlink_request(RTM_GETROUTE, NLM_F_DUMP, &header, sizeof header), visit,
                        sink);
}

struct route_batch {
    enum family family;
    route_keep_fn *keep;
    void *user;
    struct kernel_route routes[PURGE_BATCH];
    size_t count;
};

static void visit_route(void *sink, struct nlmsghdr *message)
{
    struct route_batch *batch = sink;
    struct kernel_route route;

    if (batch->count < PURGE_BATCH && rtnl_parse_route(message, batch->family, &route) &&
        !(batch->keep && batch->keep(batch->user, &route)))
        batch->routes[batch->count++] = route;
}

int rtnl_purge_routes(struct rtnl *rtnl, route_keep_fn *keep, void *user)
{
    struct route_batch batch = {rtnl->family, keep, user};
    int total = 0, removed, failure = 0;

    do {
        batch.count = 0;
        removed = 0;
        int result = dump(rtnl, visit_route, &batch);
        if (result < 0 && result != -EAGAIN)
            return result;
        for (size_t i = 0; i < batch.count; i++) {
            result = netlink_talk(rtnl->requests, request_for(rtnl, RTM_DELROUTE, &batch.routes[i]),
                                  NULL, NULL);
            removed += result == 0;
            if (result < 0 && result != -ESRCH)
                failure = result;
        }
        total += removed;
    } while (removed > 0);
    return failure ? failure : total;
}

/* The others */

struct foreign_search {
    enum family family;
    void (*visit)(void *sink, const struct foreign_route *route);
    void *sink;
};

static void visit_foreign_route(void *sink, struct nlmsghdr *message)
{
    const struct foreign_search *search = sink;
    const struct rtmsg *header = nlmsg_data(message);
    uint32_t table = netlink_get_u32(attribute(message, RTA_TABLE), header->rtm_table);

    if (is_route(message, search->family) && header->rtm_protocol != RTNL_PROTOCOL &&
        (header->rtm_type == RTN_UNICAST || header->rtm_type == RTN_LOCAL) &&
        !(header->rtm_flags & RTNH_F_LINKDOWN))
        search->visit(search->sink, &(struct foreign_route){dest_of(message, search->family), table,
                                                            table == RT_TABLE_MAIN,
                                                            header->rtm_type == RTN_LOCAL});
}

int rtnl_each_foreign_route(struct rtnl *rtnl,
                            void (*visit)(void *sink, const struct foreign_route *), void *sink)
{
    return dump(rtnl, visit_foreign_route, &(struct foreign_search){rtnl->family, visit, sink});
}

static struct nl_msg *lookup_request(const struct rtnl *rtnl, struct aodv_addr dest, unsigned flags)
{
    struct rtmsg header = {.rtm_family = socket_family(rtnl->family),
                           .rtm_dst_len = (uint8_t)addr_bits(dest),
                           .rtm_flags = flags};
    struct nl_msg *request = netlink_request(RTM_GETROUTE, 0, &header, sizeof header);

    if (request)
        netlink_put_addr(request, RTA_DST, dest);
    return request;
}

static void keep_route(void *sink, const struct foreign_route *route)
{
    *(struct foreign_route *)sink = *route;
}

int rtnl_route_for_arrival(struct rtnl *rtnl, unsigned link, struct aodv_addr source,
                           struct aodv_addr dest, struct foreign_route *route)
{
    struct nl_msg *request = lookup_request(rtnl, dest, RTM_F_FIB_MATCH | RTM_F_LOOKUP_TABLE);

    if (request) {
        netlink_put_addr(request, RTA_SRC, source);
        nla_put_u32(request, RTA_IIF, link);
    }
    *route = (struct foreign_route){0};

    /* Nearly any error can be a route's or a rule's own verdict. */
    int result = netlink_talk(rtnl->requests, request, visit_foreign_route,
                              &(struct foreign_search){rtnl->family, keep_route, route});
    return result == -ENOMEM || result == -ENOBUFS ? result : route->table != 0;
}

static void note_mtu(void *mtu, struct nlmsghdr *message)
{
    const struct nlattr *metrics = attribute(message, RTA_METRICS);

    if (metrics)
        *(unsigned *)mtu =
            netlink_get_u32(nla_find(nla_data(metrics), nla_len(metrics), RTAX_MTU), 0);
}

unsigned rtnl_path_mtu(struct rtnl *rtnl, struct aodv_addr dest)
{
    unsigned mtu = 0;

    netlink_talk(rtnl->requests, lookup_request(rtnl, dest, 0), note_mtu, &mtu);
    return mtu;
}
