#include "linux/links.h"

#include "linux/nlsock.h"
#include "linux/sockets.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>

static bool has_no_header(unsigned type)
{
    return type == ARPHRD_NONE || type == ARPHRD_VOID || type == ARPHRD_RAWIP ||
           type == ARPHRD_PPP || type == ARPHRD_SLIP || type == ARPHRD_CSLIP ||
           type == ARPHRD_TUNNEL || type == ARPHRD_TUNNEL6 || type == ARPHRD_SIT;
}

static bool is_stacked(const struct nlattr *kind)
{
    static const char *const kinds[] = {"bridge", "bond", "team", "vlan", "macvlan", "ipvlan"};

    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if (nla_strcmp(kind, kinds[i]) == 0)
            return true;
    return false;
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

    const struct nlattr *info = attrs[IFLA_LINKINFO];
    const struct nlattr *kind =
        info ? nla_find(nla_data(info), nla_len(info), IFLA_INFO_KIND) : NULL;
    link->is_virtual = kind;
    link->is_stacked = kind && is_stacked(kind);
    link->has_broadcast = header->ifi_flags & IFF_BROADCAST;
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

struct address_visitor {
    void (*visit)(void *user, const struct link_address *address);
    void *user;
};

static enum address_grade grade_of(const struct ifaddrmsg *header)
{
    unsigned flags = header->ifa_family == AF_INET6 ? header->ifa_flags : IFA_F_PERMANENT;

    if (flags & IFA_F_DADFAILED)
        return ADDRESS_DUPLICATE;
    if (flags & IFA_F_TENTATIVE)
        return ADDRESS_TENTATIVE;
    if ((flags & (IFA_F_TEMPORARY | IFA_F_DEPRECATED)) || header->ifa_scope >= RT_SCOPE_HOST)
        return ADDRESS_FLEETING;
    return header->ifa_scope == RT_SCOPE_UNIVERSE && (flags & IFA_F_PERMANENT) ? ADDRESS_STABLE
                                                                               : ADDRESS_LOCAL;
}

static void visit_address(void *sink, struct nlmsghdr *message)
{
    const struct address_visitor *visitor = sink;
    const struct ifaddrmsg *header = nlmsg_data(message);
    /* Where there are both, IFA_ADDRESS is the far end's. */
    const struct nlattr *local = nlmsg_find_attr(message, sizeof *header, IFA_LOCAL);
    struct aodv_addr addr =
        netlink_get_addr(local ? local : nlmsg_find_attr(message, sizeof *header, IFA_ADDRESS));

    if (addr_is_unicast(addr))
        visitor->visit(visitor->user,
                       &(struct link_address){addr, prefix_of(addr, header->ifa_prefixlen),
                                              header->ifa_index, grade_of(header)});
}

int rtnl_each_address(struct rtnl *rtnl, void (*visit)(void *user, const struct link_address *),
                      void *user)
{
    struct ifaddrmsg header = {.ifa_family = socket_family(rtnl->family)};

    return netlink_talk(rtnl->requests,
                        netlink_request(RTM_GETADDR, NLM_F_DUMP, &header, sizeof header),
                        visit_address, &(struct address_visitor){visit, user});
}
