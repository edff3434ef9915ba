/*
 * Data packets that wait for a route (RFC 3561 6.3).
 */
#ifndef AODVD_CORE_HELD_H
#define AODVD_CORE_HELD_H

#include "core/route.h"

struct held_queue {
    STAILQ_HEAD(, held_packet) packets;
    size_t count, bytes;
    aodv_time added_at; /* of the newest packet, if there is any */
};

void held_init(struct held_queue *queue);
/* Copies the packet. Past the bounds, the oldest packets of the longest queue are dropped. */
void held_add(struct aodv_node *node, struct held_queue *queue, const struct aodv_packet *packet);
void held_release(struct aodv_node *node, struct held_queue *queue, struct route *route);
void held_discard(struct aodv_node *node, struct held_queue *queue, bool unreachable);
/* Discards, as unreachable, the packets that came no later than `time`. */
void held_give_up_until(struct aodv_node *node, struct held_queue *queue, aodv_time time);

#endif
