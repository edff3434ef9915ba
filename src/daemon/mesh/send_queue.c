#include "daemon/mesh/send_queue.h"

#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/packet_socket.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_BYTES (4 << 20)
#define RETRY_INTERVAL (20 * AODV_MS)
/* ARP takes that long only on the slowest radio. */
#define LONGEST_WAIT (10 * AODV_SECOND)

struct waiting_packet {
    TAILQ_ENTRY(waiting_packet) next;
    size_t size;
    uint8_t data[];
};

/* The packets that wait for one neighbor. */
struct lane {
    LIST_ENTRY(lane) peers;
    struct aodv_next_hop via;
    aodv_time moved_at;
    TAILQ_HEAD(, waiting_packet) packets;
};

static int find_station(const struct send_queue *queue, struct aodv_next_hop via,
                        struct station *station)
{
    const struct port *port = ports_find(queue->ports, via.interface);
    const struct ether_addr *mac = port ? mac_table_get(&port->macs, via.addr) : NULL;

    *station = (struct station){mac ? sizeof *mac : 0};
    if (mac)
        memcpy(station->bytes, mac, sizeof *mac);
    if (!port)
        return -ENETDOWN;
    return mac || port->link.is_bare ? 0 : rtnl_resolve_neighbor(queue->rtnl, via, station);
}

/* False if the packet must wait. */
static bool try_send(struct send_queue *queue, const uint8_t *data, size_t size,
                     struct aodv_next_hop via)
{
    struct station station;
    int result = find_station(queue, via, &station);

    if (result == 0)
        result = packet_send(event_get_fd(queue->retry), addr_family(via.addr), via.interface,
                             &station, data, size);
    if (result == -EAGAIN || result == -EINPROGRESS)
        return false;
    if (result < 0) {
        queue->failures++;
        log_debug(queue->log, "cannot send a packet to %s: %s", AODV_ADDR_TEXT(via.addr),
                  strerror(-result));
    }
    return true;
}

static void drop_first(struct send_queue *queue, struct lane *lane)
{
    struct waiting_packet *packet = TAILQ_FIRST(&lane->packets);

    TAILQ_REMOVE(&lane->packets, TAILQ_FIRST(&lane->packets), next);
    queue->bytes -= sizeof *packet + packet->size;
    free(packet);
}

static void close_lane(struct send_queue *queue, struct lane *lane)
{
    for (; !TAILQ_EMPTY(&lane->packets); queue->failures++)
        drop_first(queue, lane);
    LIST_REMOVE(lane, peers);
    free(lane);
}

static void drain(struct send_queue *queue, struct lane *lane)
{
    const struct waiting_packet *packet;

    while ((packet = TAILQ_FIRST(&lane->packets)) &&
           try_send(queue, packet->data, packet->size, lane->via)) {
        drop_first(queue, lane);
        lane->moved_at = clock_now();
    }
    if (!packet || clock_now() - lane->moved_at > LONGEST_WAIT)
        close_lane(queue, lane);
}

static void on_retry(evutil_socket_t fd, short what, void *user)
{
    struct send_queue *queue = user;
    struct lane *next;

    (void)fd, (void)what;
    for (struct lane *lane = LIST_FIRST(&queue->lanes); lane; lane = next) {
        next = LIST_NEXT(lane, peers);
        drain(queue, lane);
    }
    if (!LIST_EMPTY(&queue->lanes))
        timer_start(queue->retry, RETRY_INTERVAL);
}

static struct lane *find_lane(const struct send_queue *queue, struct aodv_next_hop via)
{
    struct lane *lane;

    LIST_FOREACH(lane, &queue->lanes, peers)
        if (lane->via.interface == via.interface && aodv_addr_equal(lane->via.addr, via.addr))
            break;
    return lane;
}

void send_queue_resume(struct send_queue *queue, const struct arp_entry *entry)
{
    struct lane *lane = find_lane(queue, (struct aodv_next_hop){entry->addr, entry->link});

    if (lane && entry->just_failed)
        close_lane(queue, lane);
    else if (lane && entry->mac)
        drain(queue, lane);
}

static struct lane *open_lane(struct send_queue *queue, struct aodv_next_hop via)
{
    struct lane *lane = malloc(sizeof *lane);

    if (!lane)
        return NULL;
    *lane = (struct lane){.via = via, .moved_at = clock_now()};
    if (LIST_EMPTY(&queue->lanes))
        timer_start(queue->retry, RETRY_INTERVAL);
    LIST_INSERT_HEAD(&queue->lanes, lane, peers);
    return lane;
}

void send_queue_put(struct send_queue *queue, const uint8_t *data, size_t size,
                    struct aodv_next_hop via)
{
    struct lane *lane = find_lane(queue, via);
    struct waiting_packet *packet = NULL;

    if (!lane && try_send(queue, data, size, via))
        return;
    if (queue->bytes < MAX_BYTES && (lane || (lane = open_lane(queue, via))))
        packet = malloc(sizeof *packet + size);
    if (!packet) {
        queue->failures++;
        return;
    }
    *packet = (struct waiting_packet){.size = size};
    memcpy(packet->data, data, size);
    TAILQ_INSERT_TAIL(&lane->packets, packet, next);
    queue->bytes += sizeof *packet + size;
}

int send_queue_open(struct send_queue *queue, struct event_base *base, struct aodv_text *error)
{
    int fd = packet_open_sender();

    if (fd < 0)
        return system_failure(error, fd, "open a packet socket");
    queue->retry = event_new(base, fd, 0, on_retry, queue);
    if (!queue->retry) {
        close(fd);
        return system_failure(error, -ENOMEM, "watch the packet socket");
    }
    return EX_OK;
}

void send_queue_close(struct send_queue *queue)
{
    struct lane *next;

    for (struct lane *lane = LIST_FIRST(&queue->lanes); lane; lane = next) {
        next = LIST_NEXT(lane, peers);
        close_lane(queue, lane);
    }
    watch_close(&queue->retry);
}
