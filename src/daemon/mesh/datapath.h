/*
 * Data packets that have no route: to the engine, and then on to a neighbor, or answered with ICMP.
 */
#ifndef AODVD_DAEMON_MESH_DATAPATH_H
#define AODVD_DAEMON_MESH_DATAPATH_H

#include "base/rate_limit.h"
#include "daemon/mesh/send_queue.h"

struct datapath {
    const struct attachment *attachment;
    struct aodv_node *node;
    struct send_queue output;
    uint32_t fragment_id;

    int icmp_socket; /* 0 while it is closed */
    struct rate_limit local_icmp, remote_icmp;
    int64_t icmp_sent, icmp_suppressed;
};

/* Set the first members of the datapath and of its queue. Returns an exit status. */
int datapath_open(struct datapath *path, struct event_base *base, struct aodv_text *error);
void datapath_close(struct datapath *path);

/* Takes a packet from the TUN device. */
void datapath_take(struct datapath *path, uint8_t *data, size_t size);
/* As release in struct aodv_host. */
void datapath_release(struct datapath *path, const struct aodv_packet *packet,
                      struct aodv_next_hop via);
/* Answers the packet with ICMP host unreachable, within the rate limits. */
void datapath_unreachable(struct datapath *path, const struct aodv_packet *packet);

#endif
