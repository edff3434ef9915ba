/*
 * Data packets that have no route: in from the TUN device, and out again through a raw socket, or
 * answered with ICMP, once the engine has decided.
 */
#ifndef AODVD_DAEMON_MESH_DATAPATH_H
#define AODVD_DAEMON_MESH_DATAPATH_H

#include "daemon/mesh/attachment.h"
#include "daemon/mesh/send_queue.h"
#include "daemon/support/rate_limit.h"
#include "linux/rtnl.h"

struct datapath {
    const struct attachment *attachment;
    struct event_base *base;
    /* Someone has deleted the TUN device, and datapath_raise() should make another. */
    void (*device_lost)(void *user);
    void *user;

    struct aodv_node *node;
    struct event *tun;
    unsigned link; /* the TUN device's index */
    struct send_queue output;

    /* A packet is a stray if it came here although the engine has a valid route for it. While the
     * engine handles one, this is that route. */
    struct aodv_addr stray_dest;
    struct aodv_next_hop stray_via;

    struct rate_limit local_icmp, remote_icmp;
    int64_t icmp_sent, icmp_suppressed;
};

/* Set the first four members and zero the rest. Returns an exit status. */
int datapath_open(struct datapath *path, struct log *log, struct aodv_text *error);
/* Gives the datapath its engine, which must happen before the event loop runs. */
void datapath_connect(struct datapath *path, struct aodv_node *node);
void datapath_close(struct datapath *path);
/* Makes sure that the TUN device exists, is up and has this MTU. Returns 0 or a negative errno. */
int datapath_raise(struct datapath *path, struct rtnl *rtnl, unsigned mtu);

/* As release in struct aodv_host. */
void datapath_release(struct datapath *path, const struct aodv_packet *packet,
                      const struct aodv_next_hop *via);
/* Answers the packet with ICMP host unreachable, within the rate limits. */
void datapath_unreachable(struct datapath *path, const struct aodv_packet *packet);

#endif
