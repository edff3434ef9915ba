/*
 * The kernel's routes: ours, and what the daemon must know of the others.
 */
#ifndef AODVD_LINUX_ROUTES_H
#define AODVD_LINUX_ROUTES_H

#include "linux/rtnl.h"

struct nlmsghdr;

/* With a metric of their own, our routes never replace an operator's route to the same place. */
#define RTNL_METRIC 654
#define RTNL_RANKS 16
/* Above what DHCP clients give an uplink, so that one wins from the moment that it is there. */
#define RTNL_EXTERNAL_METRIC 654000
/* The routing tables of pinned flows, and of IPv6's control messages: see linux/rules.h. */
#define RTNL_FIRST_PIN_TABLE 654000
#define RTNL_PIN_TABLES 1000
#define RTNL_CONTROL_TABLE (RTNL_FIRST_PIN_TABLE + RTNL_PIN_TABLES)

enum route_kind {
    ROUTE_PATH,      /* through a neighbor */
    ROUTE_CAPTURE,   /* to the daemon; yields to a path of the same length */
    ROUTE_EXTERNAL,  /* to a network outside the mesh, through a neighbor or to the daemon */
    ROUTE_BROADCAST, /* makes the kernel take dest for a broadcast address */
    ROUTE_PIN,       /* the default route in the table of one flow */
    ROUTE_CONTROL,   /* puts dest on the link, in the table of control messages */
};

struct kernel_route {
    enum route_kind kind;
    struct aodv_prefix dest;
    unsigned link;
    struct aodv_addr gateway; /* unset: dest is on the link */
    struct aodv_addr source;
    uint32_t table; /* only for ROUTE_PIN */
    unsigned rank;  /* sets apart the routes of several links to one place; the lowest wins */
    unsigned mtu;   /* 0: the link's */
    int diversion;  /* the program of linux/diversion.h, or 0 */
};

/* A unicast or local route that is not ours. */
struct foreign_route {
    struct aodv_prefix dest;
    uint32_t table;
    bool is_main;
    bool is_local; /* to an address of this host */
};

typedef bool route_keep_fn(void *user, const struct kernel_route *route);

/* Adds a route, or replaces ours in one step. */
int rtnl_set_route(struct rtnl *rtnl, const struct kernel_route *route);
/* Reads only the kind, destination, table and rank. A route that is gone already is no failure. */
int rtnl_remove_route(struct rtnl *rtnl, const struct kernel_route *route);
/* Removes the routes that are marked as ours, but for any that `keep` wants; returns how many. */
int rtnl_purge_routes(struct rtnl *rtnl, route_keep_fn *keep, void *user);
/* False if the route in the message is not ours. */
bool rtnl_parse_route(struct nlmsghdr *message, enum family family, struct kernel_route *route);

/* Visits those of all tables whose link has a carrier. `visit` must make no request. */
int rtnl_each_foreign_route(struct rtnl *rtnl,
                            void (*visit)(void *sink, const struct foreign_route *), void *sink);
/* Which route the kernel takes for a packet that arrives by a link, whatever the rules. Returns 1
 * if that is a foreign one, and 0 if it is ours or there is none. */
int rtnl_route_for_arrival(struct rtnl *rtnl, unsigned link, struct aodv_addr source,
                           struct aodv_addr dest, struct foreign_route *route);
/* The MTU that the kernel has for the path to dest, or 0 if that is just the link's. */
unsigned rtnl_path_mtu(struct rtnl *rtnl, struct aodv_addr dest);

#endif
