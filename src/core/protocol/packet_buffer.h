/*
 * Data packets that wait for a route (RFC 3561 6.3). Each discovery has a buffer, and all share
 * one bound on memory.
 */
#ifndef AODVD_CORE_PROTOCOL_PACKET_BUFFER_H
#define AODVD_CORE_PROTOCOL_PACKET_BUFFER_H

#include "core/tables/route.h"

extern const struct module packet_buffers_module;

struct packet_buffer {
    TAILQ_ENTRY(packet_buffer) entry;
    TAILQ_HEAD(, buffered_packet) packets;
    size_t count, bytes;
    aodv_time added_at; /* of the newest packet, if there is any */
};

void buffer_open(struct aodv_node *node, struct packet_buffer *buffer);
/* It must be empty. */
void buffer_close(struct aodv_node *node, struct packet_buffer *buffer);
/* Copies the packet. Past the bounds, the oldest packets of the fullest buffer are dropped. */
void buffer_add(struct aodv_node *node, struct packet_buffer *buffer,
                const struct aodv_packet *packet);
/* Empties the buffer. The packets of a long wait leave a few at a time. */
void buffer_release(struct aodv_node *node, struct packet_buffer *buffer);
/* Whether it has packets, and all are from this source. */
bool buffer_holds_only(const struct packet_buffer *buffer, struct aodv_addr source);
void buffer_discard(struct aodv_node *node, struct packet_buffer *buffer, bool unreachable);
/* Discards, as unreachable, the packets that came no later than `time`. */
void buffer_give_up_until(struct aodv_node *node, struct packet_buffer *buffer, aodv_time time);

#endif
