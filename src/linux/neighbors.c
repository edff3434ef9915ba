#include "linux/neighbors.h"

#include "linux/nlsock.h"
#include "linux/sockets.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <string.h>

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

bool rtnl_parse_neighbor(struct nlmsghdr *message, enum family family, struct arp_entry *entry)
{
    const struct ndmsg *header = nlmsg_data(message);

    if (!nlmsg_valid_hdr(message, sizeof *header) || header->ndm_family != socket_family(family))
        return false;

    const struct nlattr *mac = nlmsg_find_attr(message, sizeof *header, NDA_LLADDR);
    bool exists = message->nlmsg_type == RTM_NEWNEIGH;
    *entry = (struct arp_entry){
        .link = (unsigned)header->ndm_ifindex,
        .addr = netlink_get_addr(nlmsg_find_attr(message, sizeof *header, NDA_DST)),
        .mac = exists && mac && nla_len(mac) == ETH_ALEN ? nla_data(mac) : NULL,
        /* `ip neigh flush` also takes entries through NUD_FAILED, but under its own port. A dump
         * comes under ours. */
        .just_failed = exists && header->ndm_state == NUD_FAILED && message->nlmsg_pid == 0,
        .owner = owner_of(message),
    };
    return addr_is_unicast(entry->addr);
}

struct neighbor_visitor {
    enum family family;
    arp_entry_fn *visit;
    void *user;
};

static void visit_neighbor(void *sink, struct nlmsghdr *message)
{
    const struct neighbor_visitor *visitor = sink;
    struct arp_entry entry;

    if (rtnl_parse_neighbor(message, visitor->family, &entry))
        visitor->visit(visitor->user, &entry);
}

int rtnl_each_neighbor(struct rtnl *rtnl, arp_entry_fn *visit, void *user)
{
    struct ndmsg header = {.ndm_family = socket_family(rtnl->family)};

    return netlink_talk(rtnl->requests,
                        netlink_request(RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof header),
                        visit_neighbor, &(struct neighbor_visitor){rtnl->family, visit, user});
}

/* `header` has only a state and flags, if any. */
static struct nl_msg *request_for(int type, struct ndmsg header, struct aodv_next_hop neighbor)
{
    header.ndm_family = socket_family(addr_family(neighbor.addr));
    header.ndm_ifindex = (int)neighbor.interface;

    struct nl_msg *request = netlink_request(
        type, type == RTM_NEWNEIGH ? NLM_F_CREATE | NLM_F_REPLACE : 0, &header, sizeof header);
    if (request)
        netlink_put_addr(request, NDA_DST, neighbor.addr);
    return request;
}

struct lookup {
    enum arp_owner owner;
    bool is_resolved;
    struct station station;
};

static void note_entry(void *sink, struct nlmsghdr *message)
{
    struct lookup *lookup = sink;
    const struct nlattr *address = nlmsg_find_attr(message, sizeof(struct ndmsg), NDA_LLADDR);

    lookup->owner = owner_of(message);
    lookup->is_resolved = address && nla_len(address) <= AODV_MAX_LINK_ADDRESS;
    if (lookup->is_resolved)
        lookup->station.size =
            (uint8_t)nla_memcpy(lookup->station.bytes, address, nla_len(address));
}

static int look_up(struct rtnl *rtnl, struct aodv_next_hop neighbor, struct lookup *lookup)
{
    *lookup = (struct lookup){ARP_LEARNED};

    int result = netlink_talk(
        rtnl->requests, request_for(RTM_GETNEIGH, (struct ndmsg){0}, neighbor), note_entry, lookup);
    return result == -ENOENT ? 0 : result;
}

int rtnl_fix_neighbor(struct rtnl *rtnl, unsigned link, struct aodv_addr addr,
                      const struct ether_addr *mac)
{
    const struct ndmsg fixed = {.ndm_state = NUD_NOARP, .ndm_flags = NTF_EXT_LEARNED};
    struct aodv_next_hop neighbor = {addr, link};
    struct lookup found;
    int result = look_up(rtnl, neighbor, &found);

    if (result < 0 || found.owner == ARP_FIXED_BY_OTHERS ||
        (!mac && found.owner != ARP_FIXED_BY_US))
        return result;

    struct nl_msg *request = mac ? request_for(RTM_NEWNEIGH, fixed, neighbor)
                                 : request_for(RTM_DELNEIGH, (struct ndmsg){0}, neighbor);
    if (request && mac) {
        nla_put(request, NDA_LLADDR, sizeof *mac, mac);
        nla_put_u8(request, NDA_PROTOCOL, RTNL_PROTOCOL);
    }
    return netlink_talk(rtnl->requests, request, NULL, NULL);
}

/* NTF_USE does what a packet for the neighbor would. On a link without ARP, that is enough to give
 * the entry its address. */
int rtnl_resolve_neighbor(struct rtnl *rtnl, struct aodv_next_hop neighbor, struct station *station)
{
    struct lookup found;
    int result = look_up(rtnl, neighbor, &found);

    if (result == 0 && !found.is_resolved) {
        result = netlink_talk(
            rtnl->requests,
            request_for(RTM_NEWNEIGH, (struct ndmsg){.ndm_flags = NTF_USE}, neighbor), NULL, NULL);
        if (result == 0)
            result = look_up(rtnl, neighbor, &found);
    }
    *station = found.station;
    return result == 0 && !found.is_resolved ? -EINPROGRESS : result;
}
