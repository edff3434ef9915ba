/*
 * The kernel's table of neighbors, which ARP fills for IPv4, and neighbor discovery for IPv6. The
 * code says "ARP" for both.
 */
#ifndef AODVD_LINUX_NEIGHBORS_H
#define AODVD_LINUX_NEIGHBORS_H

#include "linux/links.h"
#include "wire/traffic.h"

struct nlmsghdr;

enum arp_owner {
    ARP_LEARNED, /* or absent */
    ARP_FIXED_BY_US,
    ARP_FIXED_BY_OTHERS,
};

struct arp_entry {
    unsigned link;
    struct aodv_addr addr;
    const struct ether_addr *mac; /* NULL if the kernel has none, or none any more */
    bool just_failed;             /* only in news: the kernel has given up asking */
    enum arp_owner owner;
};

/* Where frames for a neighbor go, on any kind of link. */
struct station {
    uint8_t size;
    uint8_t bytes[AODV_MAX_LINK_ADDRESS];
};

typedef void arp_entry_fn(void *user, const struct arp_entry *entry);

/* False if the message is about another family, or no mesh address. `entry` points into it. */
bool rtnl_parse_neighbor(struct nlmsghdr *message, enum family family, struct arp_entry *entry);
/* Visits the entries of all links. */
int rtnl_each_neighbor(struct rtnl *rtnl, arp_entry_fn *visit, void *user);
/* Gives a neighbor an entry that ARP cannot change, or removes that if `mac` is NULL. An entry that
 * others have fixed stays, and is no failure. */
int rtnl_fix_neighbor(struct rtnl *rtnl, unsigned link, struct aodv_addr addr,
                      const struct ether_addr *mac);
/* -EINPROGRESS if the kernel does not know the address yet. It is then asking, and will send news.
 */
int rtnl_resolve_neighbor(struct rtnl *rtnl, struct aodv_next_hop neighbor,
                          struct station *station);

#endif
