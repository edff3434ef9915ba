#include "daemon/mesh/send_queue.h"

#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/sockets.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PACKETS_PER_WAKEUP 128
#define MAX_BACKLOG_BYTES (4 << 20)

struct waiting_packet {
    STAILQ_ENTRY(waiting_packet) next;
    struct aodv_next_hop via;
    size_t size;
    uint8_t data[];
};

/* False if the socket has no room yet. */
static bool try_send(struct send_queue *queue, const uint8_t *data, size_t size,
                     struct aodv_next_hop via)
{
    int result = raw_send(event_get_fd(queue->writable), data, size, via);

    if (result == -EAGAIN)
        return false;
    if (result < 0) {
        queue->failures++;
        log_debug(queue->log, "cannot send a packet to %s: %s", AODV_ADDR_TEXT(via.addr),
                  strerror(-result));
    }
    return true;
}

static void drop_first(struct send_queue *queue)
{
    struct waiting_packet *packet = STAILQ_FIRST(&queue->backlog);

    STAILQ_REMOVE_HEAD(&queue->backlog, next);
    queue->backlog_bytes -= sizeof *packet + packet->size;
    free(packet);
}

static void on_writable(evutil_socket_t fd, short what, void *user)
{
    struct send_queue *queue = user;

    (void)fd, (void)what;
    for (int sent = 0; queue->backlog_bytes && sent < PACKETS_PER_WAKEUP; sent++) {
        const struct waiting_packet *packet = STAILQ_FIRST(&queue->backlog);

        if (!try_send(queue, packet->data, packet->size, packet->via))
            break;
        drop_first(queue);
    }
    if (queue->backlog_bytes)
        event_add(queue->writable, NULL);
}

void send_queue_put(struct send_queue *queue, const uint8_t *data, size_t size,
                    struct aodv_next_hop via)
{
    struct waiting_packet *packet = NULL;

    if (!queue->backlog_bytes && try_send(queue, data, size, via))
        return;
    if (queue->backlog_bytes < MAX_BACKLOG_BYTES)
        packet = malloc(sizeof *packet + size);
    if (!packet) {
        queue->failures++;
        return;
    }
    *packet = (struct waiting_packet){.via = via, .size = size};
    memcpy(packet->data, data, size);
    STAILQ_INSERT_TAIL(&queue->backlog, packet, next);
    queue->backlog_bytes += sizeof *packet + size;
    event_add(queue->writable, NULL);
}

int send_queue_open(struct send_queue *queue, struct event_base *base, struct log *log,
                    struct aodv_text *error)
{
    int raw = raw_open();

    *queue = (struct send_queue){log};
    STAILQ_INIT(&queue->backlog);
    if (raw < 0)
        return system_failure(error, raw, "open a raw socket");
    queue->writable = event_new(base, raw, EV_WRITE, on_writable, queue);
    if (!queue->writable) {
        close(raw);
        return system_failure(error, -ENOMEM, "watch the raw socket");
    }
    return EX_OK;
}

void send_queue_close(struct send_queue *queue)
{
    while (queue->backlog_bytes)
        drop_first(queue);
    watch_close(&queue->writable);
}
