/*
 * The kernel's links and their addresses.
 */
#ifndef AODVD_LINUX_LINKS_H
#define AODVD_LINUX_LINKS_H

#include "linux/rtnl.h"

#include <net/ethernet.h>
#include <net/if.h>

struct link_info {
    unsigned index;
    char name[IF_NAMESIZE];
    bool up, running;
    bool is_virtual; /* a veth, a bridge or the like: no radio */
    bool is_stacked; /* a bridge, a bond or a VLAN: its frames arrive by other links */
    bool is_ethernet;
    bool is_bare;  /* its frames begin with the IP header */
    bool uses_arp; /* or IPv6's neighbor discovery */
    bool has_broadcast;
    struct ether_addr mac;
    unsigned mtu;
};

struct link_address {
    struct aodv_addr addr;
    struct aodv_prefix subnet;
    unsigned link;
    /* From the fittest to be a node's own address. */
    enum address_grade {
        ADDRESS_STABLE,
        ADDRESS_LOCAL,     /* its scope is the link, or it comes from a router's advertisement */
        ADDRESS_FLEETING,  /* temporary or deprecated; or its scope is the host */
        ADDRESS_TENTATIVE, /* duplicate address detection is still at work */
        ADDRESS_DUPLICATE,
    } grade;
};

/* Finds a link by name, or by index if `name` is NULL. -ENODEV if there is none. */
int rtnl_get_link(struct rtnl *rtnl, const char *name, unsigned index, struct link_info *link);
int rtnl_raise_link(struct rtnl *rtnl, unsigned index, unsigned mtu, unsigned queue_length);
/* Visits the unicast addresses of all links. */
int rtnl_each_address(struct rtnl *rtnl, void (*visit)(void *user, const struct link_address *),
                      void *user);

#endif
