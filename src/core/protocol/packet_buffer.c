#include "core/protocol/packet_buffer.h"

#include "core/hooks/policies.h"
#include "core/tables/pins.h"
#include "core/tables/routes.h"

#include <stdlib.h>
#include <string.h>

/*
 * The packets of a long wait would overflow the radio's queue if they left at once. So after the
 * first few, they leave this many times as fast as they came. Newer packets overtake them
 * meanwhile, which is why a short wait does not do this.
 */
#define FIRST_BURST 24
#define LONG_WAIT AODV_SECOND
#define DRAIN_SPEEDUP 4

struct buffered_packet {
    TAILQ_ENTRY(buffered_packet) entry;
    aodv_time at;
    struct aodv_packet packet;
    uint8_t data[];
};

/* What is left of a buffer after its discovery has ended. */
struct drain {
    struct packet_buffer buffer;
    LIST_ENTRY(drain) entry;
    struct timer timer;
};

struct packet_buffers {
    TAILQ_HEAD(, packet_buffer) all;
    LIST_HEAD(, drain) drains;
    size_t bytes;
};

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "held_bytes", (int64_t)node->packet_buffers->bytes);
}

void buffer_open(struct aodv_node *node, struct packet_buffer *buffer)
{
    TAILQ_INSERT_TAIL(&node->packet_buffers->all, buffer, entry);
}

void buffer_close(struct aodv_node *node, struct packet_buffer *buffer)
{
    TAILQ_REMOVE(&node->packet_buffers->all, buffer, entry);
}

static struct buffered_packet *take_oldest(struct aodv_node *node, struct packet_buffer *buffer)
{
    struct buffered_packet *held = TAILQ_FIRST(&buffer->packets);
    size_t size = sizeof *held + held->packet.size;

    TAILQ_REMOVE(&buffer->packets, TAILQ_FIRST(&buffer->packets), entry);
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
    TAILQ_INSERT_TAIL(&buffer->packets, held, entry);
    buffer->count++;
    buffer->bytes += size;
    node->packet_buffers->bytes += size;
    node->counters.packets_held++;

    if (buffer->count > MAX_BUFFERED_PER_DISCOVERY)
        drop_oldest(node, buffer, false);
    while (node->packet_buffers->bytes > MAX_BUFFERED_BYTES)
        drop_oldest(node, fullest_buffer(node, buffer), false);
}

/* By its pin, or else by the route; it is dropped if it has neither any more. */
static void release_oldest(struct aodv_node *node, struct packet_buffer *buffer)
{
    const struct aodv_packet *packet = &TAILQ_FIRST(&buffer->packets)->packet;
    const struct pin *pin = pin_find(node, &(struct aodv_flow_key){packet->source, packet->dest});
    struct route *route = route_find_valid(node, packet->dest);

    if (!pin && !route) {
        drop_oldest(node, buffer, false);
        return;
    }

    struct buffered_packet *held = take_oldest(node, buffer);
    if (route)
        route_keep(node, route, node->params->active_route_timeout);
    node->host.release(node->user, &held->packet, pin ? &pin->via->link : &route->link);
    free(held);
}

static void end_drain(struct aodv_node *node, struct drain *drain)
{
    buffer_discard(node, &drain->buffer, false);
    buffer_close(node, &drain->buffer);
    LIST_REMOVE(drain, entry);
    timer_cancel(&node->timers, &drain->timer);
    free(drain);
}

static void on_drain_timer(struct aodv_node *node, struct timer *timer)
{
    struct drain *drain = CONTAINER_OF(timer, struct drain, timer);
    const struct buffered_packet *oldest = TAILQ_FIRST(&drain->buffer.packets);
    aodv_time came = oldest ? oldest->at : 0;

    if (oldest)
        release_oldest(node, &drain->buffer);
    oldest = TAILQ_FIRST(&drain->buffer.packets);
    if (oldest)
        timer_set(&node->timers, timer, node->now + (oldest->at - came) / DRAIN_SPEEDUP,
                  on_drain_timer);
    else
        end_drain(node, drain);
}

static void begin_drain(struct aodv_node *node, struct drain *drain, struct packet_buffer *buffer)
{
    buffer_open(node, &drain->buffer);
    drain->buffer.packets = buffer->packets;
    buffer->packets.first = buffer->packets.last = NULL;
    drain->buffer.count = buffer->count;
    drain->buffer.bytes = buffer->bytes;
    buffer->count = buffer->bytes = 0;
    LIST_INSERT_HEAD(&node->packet_buffers->drains, drain, entry);
    timer_set(&node->timers, &drain->timer, node->now, on_drain_timer);
}

void buffer_release(struct aodv_node *node, struct packet_buffer *buffer)
{
    bool is_long = buffer->count > FIRST_BURST &&
                   buffer->added_at - TAILQ_FIRST(&buffer->packets)->at > LONG_WAIT;
    struct drain *drain = is_long ? calloc(1, sizeof *drain) : NULL;

    for (size_t left = drain ? FIRST_BURST : buffer->count; left > 0; left--)
        release_oldest(node, buffer);
    if (drain)
        begin_drain(node, drain, buffer);
}

bool buffer_holds_only(const struct packet_buffer *buffer, struct aodv_addr source)
{
    const struct buffered_packet *held;

    TAILQ_FOREACH(held, &buffer->packets, entry)
        if (!aodv_addr_equal(held->packet.source, source))
            return false;
    return buffer->count > 0;
}

void buffer_discard(struct aodv_node *node, struct packet_buffer *buffer, bool unreachable)
{
    while (buffer->count > 0)
        drop_oldest(node, buffer, unreachable);
}

void buffer_give_up_until(struct aodv_node *node, struct packet_buffer *buffer, aodv_time time)
{
    while (buffer->count > 0 && TAILQ_FIRST(&buffer->packets)->at <= time)
        drop_oldest(node, buffer, true);
}

static void stop(struct aodv_node *node)
{
    struct drain *next;

    for (struct drain *drain = LIST_FIRST(&node->packet_buffers->drains); drain; drain = next) {
        next = LIST_NEXT(drain, entry);
        end_drain(node, drain);
    }
}

const struct module packet_buffers_module = {MODULE_STATE(packet_buffers), NULL, stop, gauges};
