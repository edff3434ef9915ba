/*
 * Sends IP packets through a raw socket, in order, and queues them while the socket has no room.
 */
#ifndef AODVD_DAEMON_MESH_SEND_QUEUE_H
#define AODVD_DAEMON_MESH_SEND_QUEUE_H

#include "base/problem.h"
#include "daemon/support/log.h"
#include "wire/traffic.h"

#include <sys/queue.h>

struct event_base;

struct send_queue {
    struct log *log;
    struct event *writable; /* owns the socket */
    STAILQ_HEAD(, waiting_packet) backlog;
    size_t backlog_bytes;
    int64_t failures; /* packets that the kernel refused, or that found the queue full */
};

/* Returns an exit status. */
int send_queue_open(struct send_queue *queue, struct event_base *base, struct log *log,
                    struct aodv_text *error);
/* Drops what is still queued. Accepts a zeroed queue. */
void send_queue_close(struct send_queue *queue);
/* If `via` has no interface, the packet follows the kernel's route to via.addr. */
void send_queue_put(struct send_queue *queue, const uint8_t *data, size_t size,
                    struct aodv_next_hop via);

#endif
