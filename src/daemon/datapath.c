#include "daemon/datapath.h"

#include "daemon/daemon.h"
#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/ipv4.h"
#include "linux/sockets.h"
#include "linux/tun.h"

#include <stdlib.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

#define TUN_QUEUE_LENGTH 4096
#define PACKETS_PER_WAKEUP 128
#define MAX_BACKLOG_BYTES (4 << 20)

/* RFC 1812 4.3.2.8. Errors for this host's own programs cost no airtime. */
#define LOCAL_ICMP_INTERVAL AODV_MS
#define LOCAL_ICMP_BURST 1000
#define REMOTE_ICMP_INTERVAL (100 * AODV_MS)
#define REMOTE_ICMP_BURST 20

struct waiting_packet {
    STAILQ_ENTRY(waiting_packet) next;
    struct aodv_next_hop via;
    size_t size;
    uint8_t data[];
};

/* Output */

/* False if the socket has no room yet. */
static bool try_send(struct daemon *daemon, const uint8_t *data, size_t size,
                     struct aodv_next_hop via)
{
    int result = raw_send(event_get_fd(daemon->datapath.raw_writable), data, size, via);

    if (result == -EAGAIN)
        return false;
    if (result < 0) {
        daemon->counters.release_failures++;
        log_debug(daemon->log, "cannot send a packet to %s: %s", AODV_ADDR_TEXT(via.addr),
                  strerror(-result));
    }
    return true;
}

static void drop_first(struct datapath *path)
{
    struct waiting_packet *packet = STAILQ_FIRST(&path->backlog);

    STAILQ_REMOVE_HEAD(&path->backlog, next);
    path->backlog_bytes -= sizeof *packet + packet->size;
    free(packet);
}

static void on_raw_writable(evutil_socket_t fd, short what, void *user)
{
    struct daemon *daemon = user;
    struct datapath *path = &daemon->datapath;

    (void)fd, (void)what;
    for (int sent = 0; path->backlog_bytes && sent < PACKETS_PER_WAKEUP; sent++) {
        const struct waiting_packet *packet = STAILQ_FIRST(&path->backlog);

        if (!try_send(daemon, packet->data, packet->size, packet->via))
            break;
        drop_first(path);
    }
    if (path->backlog_bytes)
        event_add(path->raw_writable, NULL);
}

static void send_in_order(struct daemon *daemon, const uint8_t *data, size_t size,
                          struct aodv_next_hop via)
{
    struct datapath *path = &daemon->datapath;
    struct waiting_packet *packet = NULL;

    if (!path->backlog_bytes && try_send(daemon, data, size, via))
        return;
    if (path->backlog_bytes < MAX_BACKLOG_BYTES)
        packet = malloc(sizeof *packet + size);
    if (!packet) {
        daemon->counters.release_failures++;
        return;
    }
    *packet = (struct waiting_packet){.via = via, .size = size};
    memcpy(packet->data, data, size);
    STAILQ_INSERT_TAIL(&path->backlog, packet, next);
    path->backlog_bytes += sizeof *packet + size;
    event_add(path->raw_writable, NULL);
}

void datapath_release(struct daemon *daemon, const struct aodv_packet *packet,
                      const struct aodv_next_hop *via)
{
    const struct datapath *path = &daemon->datapath;
    struct aodv_next_hop by_route = {packet->dest};

    /* If the kernel has lost the route, the packet would come straight back, forever. */
    if (!via && aodv_addr_equal(packet->dest, path->stray_dest))
        via = &path->stray_via;
    send_in_order(daemon, packet->data, packet->size, via ? *via : by_route);
}

void datapath_unreachable(struct daemon *daemon, const struct aodv_packet *packet)
{
    struct datapath *path = &daemon->datapath;
    const struct mesh *mesh = &daemon->mesh;
    bool own = mesh_owns(mesh, packet->source);
    uint8_t icmp[ICMP_MAX_ERROR];

    /* With no interface left, a program here hears from its own address. */
    if (!mesh->attached_count && !packet->local)
        return;
    size_t size = icmp_unreachable(
        packet, own || !mesh->attached_count ? packet->source : mesh->attached[0].addr,
        mesh->prefix, icmp);
    if (!size)
        return;
    if (own ? !rate_allows(&path->local_icmp, LOCAL_ICMP_INTERVAL, LOCAL_ICMP_BURST, clock_now())
            : !rate_allows(&path->remote_icmp, REMOTE_ICMP_INTERVAL, REMOTE_ICMP_BURST,
                           clock_now())) {
        daemon->counters.icmp_suppressed++;
        return;
    }
    daemon->counters.icmp_sent++;
    send_in_order(daemon, icmp, size, (struct aodv_next_hop){packet->source});
}

/* Input */

static void take_packet(struct daemon *daemon, struct aodv_packet *packet)
{
    struct datapath *path = &daemon->datapath;
    struct aodv_route_info route;

    /* A source outside the mesh is another address of this host, or a host behind it. */
    packet->local = mesh_owns(&daemon->mesh, packet->source) ||
                    !aodv_prefix_contains(daemon->mesh.prefix, packet->source);
    if (aodv_node_route(daemon->node, packet->dest, &route) && route.valid) {
        path->stray_dest = packet->dest;
        path->stray_via = route.via;
    }
    aodv_node_packet(daemon->node, packet, clock_now());
    path->stray_dest = ADDR_NONE;
}

static void on_tun(evutil_socket_t fd, short what, void *user)
{
    /* On the stack it would push the engine's frames into pages that nothing else uses. */
    static uint8_t data[IPV4_MAX_PACKET];
    struct daemon *daemon = user;

    (void)what;
    for (int i = 0; i < PACKETS_PER_WAKEUP; i++) {
        ssize_t size = read(fd, data, sizeof data);
        struct aodv_packet packet;

        if (size < 0 && errno != EAGAIN && errno != EINTR) {
            /* Someone has deleted the device. */
            watch_close(&daemon->datapath.tun);
            mesh_refresh_later(&daemon->mesh, 0);
        }
        if (size < 0)
            return;
        if (ipv4_parse(data, (size_t)size, &packet) && addr_is_unicast(packet.dest))
            take_packet(daemon, &packet);
    }
}

/* Set-up */

static int open_tun(struct daemon *daemon)
{
    struct datapath *path = &daemon->datapath;

    watch_close(&path->tun);
    return watch_open(&path->tun, daemon->base, tun_open(&path->link), on_tun, daemon);
}

int datapath_raise(struct daemon *daemon, unsigned mtu)
{
    struct datapath *path = &daemon->datapath;
    struct link_info link = {0};
    int result = path->tun ? rtnl_get_link(&daemon->rtnl, NULL, path->link, &link) : -ENODEV;

    if (result == -ENODEV)
        result = open_tun(daemon);
    if (result < 0 || (link.up && link.mtu == mtu))
        return result;
    return rtnl_raise_link(&daemon->rtnl, path->link, mtu, TUN_QUEUE_LENGTH);
}

int datapath_open(struct daemon *daemon, struct aodv_text *error)
{
    struct datapath *path = &daemon->datapath;
    int result = open_tun(daemon);

    STAILQ_INIT(&path->backlog);
    if (result == -EBUSY) {
        text_fail(error, "another aodvd is already running here: the device " TUN_NAME " exists");
        return EX_UNAVAILABLE;
    }
    if (result < 0)
        return system_failure(error, result, "make the device " TUN_NAME " with /dev/net/tun");

    int raw = raw_open();
    if (raw < 0)
        return system_failure(error, raw, "open a raw socket");
    path->raw_writable = event_new(daemon->base, raw, EV_WRITE, on_raw_writable, daemon);
    if (!path->raw_writable) {
        close(raw);
        return system_failure(error, -ENOMEM, "watch the raw socket");
    }
    return EX_OK;
}

void datapath_close(struct daemon *daemon)
{
    struct datapath *path = &daemon->datapath;

    while (path->backlog_bytes)
        drop_first(path);
    watch_close(&path->raw_writable);
    watch_close(&path->tun);
}
