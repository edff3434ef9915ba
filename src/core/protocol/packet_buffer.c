#include "core/protocol/packet_buffer.h"

#include "core/hooks/policies.h"
#include "core/tables/routes.h"

#include <stdlib.h>
#include <string.h>

struct buffered_packet {
    STAILQ_ENTRY(buffered_packet) entry;
    aodv_time at;
    struct aodv_packet packet;
    uint8_t data[];
};

struct packet_buffers {
    TAILQ_HEAD(, packet_buffer) all;
    size_t bytes;
};

static void start(struct aodv_node *node)
{
    TAILQ_INIT(&node->packet_buffers->all);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "held_bytes", (int64_t)node->packet_buffers->bytes);
}

const struct module packet_buffers_module = {MODULE_STATE(packet_buffers), start, .gauges = gauges};

void buffer_open(struct aodv_node *node, struct packet_buffer *buffer)
{
    STAILQ_INIT(&buffer->packets);
    TAILQ_INSERT_TAIL(&node->packet_buffers->all, buffer, entry);
}

void buffer_close(struct aodv_node *node, struct packet_buffer *buffer)
{
    TAILQ_REMOVE(&node->packet_buffers->all, buffer, entry);
}

static struct buffered_packet *take_oldest(struct aodv_node *node, struct packet_buffer *buffer)
{
    struct buffered_packet *held = STAILQ_FIRST(&buffer->packets);
    size_t size = sizeof *held + held->packet.size;

    STAILQ_REMOVE_HEAD(&buffer->packets, entry);
    buffer->count--;
    buffer->bytes -= size;
    node->packet_buffers->bytes -= size;
    return held;
}

static void drop_oldest(struct aodv_node *node, struct packet_buffer *buffer, bool unreachable)
{
    struct buffered_packet *held = take_oldest(node, buffer);

    node->counters.packets_dropped++;
    /* The source of another's packet is told by a RERR, and may yet find a way. */
    node->host.discard(node->user, &held->packet, unreachable && held->packet.local);
    free(held);
}

static struct packet_buffer *fullest_buffer(const struct aodv_node *node,
                                            struct packet_buffer *fullest)
{
    struct packet_buffer *buffer;

    TAILQ_FOREACH(buffer, &node->packet_buffers->all, entry)
        if (buffer->bytes > fullest->bytes)
            fullest = buffer;
    return fullest;
}

void buffer_add(struct aodv_node *node, struct packet_buffer *buffer,
                const struct aodv_packet *packet)
{
    size_t size = sizeof(struct buffered_packet) + packet->size;
    struct buffered_packet *held = malloc(size);

    if (!held) {
        node->counters.packets_dropped++;
        node->host.discard(node->user, packet, false);
        return;
    }
    held->at = buffer->added_at = node->now;
    held->packet = *packet;
    held->packet.data = memcpy(held->data, packet->data, packet->size);
    STAILQ_INSERT_TAIL(&buffer->packets, held, entry);
    buffer->count++;
    buffer->bytes += size;
    node->packet_buffers->bytes += size;
    node->counters.packets_held++;

    if (buffer->count > MAX_BUFFERED_PER_DISCOVERY)
        drop_oldest(node, buffer, false);
    while (node->packet_buffers->bytes > MAX_BUFFERED_BYTES)
        drop_oldest(node, fullest_buffer(node, buffer), false);
}

void buffer_release(struct aodv_node *node, struct packet_buffer *buffer, struct route *route)
{
    if (buffer->count > 0)
        route_keep(node, route, node->params->active_route_timeout);
    while (buffer->count > 0) {
        struct buffered_packet *held = take_oldest(node, buffer);

        node->host.release(node->user, &held->packet,
                           policies_inspect_packets(node) ? &route->link : NULL);
        free(held);
    }
}

void buffer_discard(struct aodv_node *node, struct packet_buffer *buffer, bool unreachable)
{
    while (buffer->count > 0)
        drop_oldest(node, buffer, unreachable);
}

void buffer_give_up_until(struct aodv_node *node, struct packet_buffer *buffer, aodv_time time)
{
    while (buffer->count > 0 && STAILQ_FIRST(&buffer->packets)->at <= time)
        drop_oldest(node, buffer, true);
}
