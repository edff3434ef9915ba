/*
 * Data packets that have no route: in from the TUN device, and out again through
 * a raw socket, or answered with ICMP, once the engine has decided.
 */
#ifndef AODVD_DAEMON_DATAPATH_H
#define AODVD_DAEMON_DATAPATH_H

#include "core/engine/engine.h"
#include "daemon/support/clock.h"
#include "daemon/support/rate_limit.h"

#include <sys/queue.h>

struct daemon;

struct datapath {
    struct event *tun;
    unsigned link; /* the TUN device's index */
    struct event *raw_writable;

    /* While the engine has a packet whose route the kernel should have known: that route. */
    struct aodv_addr stray_dest;
    struct aodv_next_hop stray_via;

    /* Packets that wait for room in the raw socket */
    STAILQ_HEAD(, waiting_packet) backlog;
    size_t backlog_bytes;

    struct rate_limit local_icmp, remote_icmp;
};

/* Returns an exit status. */
int datapath_open(struct daemon *daemon, struct aodv_text *error);
void datapath_close(struct daemon *daemon);
/* Makes sure that the TUN device exists, is up and has this MTU. */
int datapath_raise(struct daemon *daemon, unsigned mtu);

/* As in struct aodv_host. */
void datapath_release(struct daemon *daemon, const struct aodv_packet *packet,
                      const struct aodv_next_hop *via);
void datapath_unreachable(struct daemon *daemon, const struct aodv_packet *packet);

#endif
