/*
 * rtnetlink: the kernel's links, addresses, neighbors and routes, and news of
 * changes to them.
 */
#ifndef AODVD_LINUX_RTNL_H
#define AODVD_LINUX_RTNL_H

#include "wire/addr.h"

#include <net/ethernet.h>
#include <net/if.h>

/* Together these mark a route as ours. With a metric of their own, our routes
 * never replace an operator's route to the same place. */
#define RTNL_PROTOCOL 165
#define RTNL_METRIC 654
/* Above what DHCP clients give an uplink, so that one wins from the moment that it is there. */
#define RTNL_EXTERNAL_METRIC 654000
/* The routing tables of pinned flows: see linux/rules.h. */
#define RTNL_FIRST_PIN_TABLE 654000
#define RTNL_PIN_TABLES 1000

struct rtnl {
    struct nl_sock *requests, *news;
};

struct link_info {
    unsigned index;
    char name[IF_NAMESIZE];
    bool up, running;
    bool is_virtual; /* a veth, a bridge or the like: no radio */
    bool is_ethernet;
    bool is_bare; /* its frames begin with the IP header */
    bool uses_arp;
    struct ether_addr mac;
    unsigned mtu;
};

struct link_address {
    struct aodv_addr addr;
    struct aodv_prefix subnet;
};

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

typedef void arp_entry_fn(void *user, const struct arp_entry *entry);

enum route_kind {
    ROUTE_PATH,      /* through a neighbor */
    ROUTE_CAPTURE,   /* into the TUN device; yields to a path of the same length */
    ROUTE_EXTERNAL,  /* to a network outside the mesh, through a neighbor or the TUN device */
    ROUTE_BROADCAST, /* makes the kernel take dest for a broadcast address */
    ROUTE_PIN,       /* the default route in the table of one flow */
};

struct kernel_route {
    enum route_kind kind;
    struct aodv_prefix dest;
    unsigned link;
    struct aodv_addr gateway; /* unset: dest is on the link */
    struct aodv_addr source;
    uint32_t table; /* only for ROUTE_PIN */
};

struct rtnl_listener {
    /* A link, an address or a sysctl such as forwarding changed, another program deleted a route
     * of ours, a rule or a tc filter, or news was lost. */
    void (*changed)(void *user);
    arp_entry_fn *neighbor;
    void *user;
    bool foreign_routes; /* `changed` is for other programs' routes too */
};

typedef bool rtnl_keep_fn(void *user, const struct kernel_route *route);

int rtnl_open(struct rtnl *rtnl);
void rtnl_close(struct rtnl *rtnl);
int rtnl_news_fd(const struct rtnl *rtnl);
void rtnl_read_news(struct rtnl *rtnl, const struct rtnl_listener *listener);

/* Finds a link by name, or by index if `name` is NULL. -ENODEV if there is none. */
int rtnl_get_link(struct rtnl *rtnl, const char *name, unsigned index, struct link_info *link);
int rtnl_raise_link(struct rtnl *rtnl, unsigned index, unsigned mtu, unsigned queue_length);
/* The link's first address inside `within`; one of global scope if there is a choice.
 * -EADDRNOTAVAIL if there is none. */
int rtnl_get_address(struct rtnl *rtnl, unsigned link, struct aodv_prefix within,
                     struct link_address *address);
/* Visits the ARP table's entries, for all links. */
int rtnl_each_neighbor(struct rtnl *rtnl, arp_entry_fn *visit, void *user);
/* Gives a neighbor an entry that ARP cannot change, or removes that if `mac` is NULL. An entry that
 * others have fixed stays, and is no failure. */
int rtnl_fix_neighbor(struct rtnl *rtnl, unsigned link, struct aodv_addr addr,
                      const struct ether_addr *mac);

/* Adds a route, or replaces ours in one step. */
int rtnl_set_route(struct rtnl *rtnl, const struct kernel_route *route);
/* Reads only the kind, destination and table. A route that is gone already is no failure. */
int rtnl_remove_route(struct rtnl *rtnl, const struct kernel_route *route);
/* Visits the main table's unicast routes that are not ours, and whose link has a carrier. */
int rtnl_each_foreign_route(struct rtnl *rtnl, void (*visit)(void *sink, struct aodv_prefix dest),
                            void *sink);
/* Removes the routes that are marked as ours, but for any that `keep` wants; returns how many. */
int rtnl_purge_routes(struct rtnl *rtnl, rtnl_keep_fn *keep, void *user);

#endif
