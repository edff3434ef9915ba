/*
 * Announces the node's address on one link, notices other stations that use it, and defends it
 * against them (RFC 5227).
 */
#ifndef AODVD_DAEMON_MESH_ADDRESS_GUARD_H
#define AODVD_DAEMON_MESH_ADDRESS_GUARD_H

#include "base/rate_limit.h"
#include "daemon/support/log.h"
#include "linux/links.h"

struct event_base;

struct address_guard {
    struct log *log;
    const struct link_info *link;
    /* The station `mac` has used the address. It may be another interface of this host. */
    void (*claimed)(void *user, const struct ether_addr *mac);
    void *user;

    struct aodv_addr addr;
    int arp_fd;
    struct event *ip_watch, *announce_again;
    struct rate_limit defenses;
};

/* Set the first four members and zero the rest, once. `arp_fd` is from arp_open(), and the caller
 * reads it. Routing does not depend on the guard, so a failure to start is only logged. */
void address_guard_start(struct address_guard *guard, struct event_base *base, int arp_fd,
                         struct aodv_addr addr);
/* Also looks for IP broadcasts from the address, unless it does so already. */
void address_guard_watch_broadcasts(struct address_guard *guard, struct event_base *base);
void address_guard_stop(struct address_guard *guard);
/* Warns the operator of `rival` and announces the address again, unless it did so just now. */
void address_guard_defend(struct address_guard *guard, const struct ether_addr *rival);

#endif
