/*
 * Sends packets that have waited for a route to their next hops. They have been through the routes
 * and netfilter once, so they go straight to the link. A neighbor's packets queue, in order, while
 * the socket has no room, or ARP has yet to find that neighbor.
 */
#ifndef AODVD_DAEMON_MESH_SEND_QUEUE_H
#define AODVD_DAEMON_MESH_SEND_QUEUE_H

#include "daemon/mesh/ports.h"

#include "base/queue.h"

struct send_queue {
    const struct ports *ports;
    struct rtnl *rtnl;
    struct log *log;

    struct event *retry; /* owns the socket */
    LIST_HEAD(, lane) lanes;
    size_t bytes;
    int64_t failures; /* packets that the kernel refused, that found the queue full, or that waited
                         in vain */
};

/* Set the first three members and zero the rest. Returns an exit status. */
int send_queue_open(struct send_queue *queue, struct event_base *base, struct aodv_text *error);
/* Drops what is still queued. Accepts a zeroed queue. */
void send_queue_close(struct send_queue *queue);
void send_queue_put(struct send_queue *queue, const uint8_t *data, size_t size,
                    struct aodv_next_hop via);
/* Call this on news of a neighbor. */
void send_queue_resume(struct send_queue *queue, const struct arp_entry *entry);

#endif
