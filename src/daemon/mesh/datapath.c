#include "daemon/mesh/datapath.h"

#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/ipv4.h"
#include "linux/tun.h"

#include <unistd.h>

#define TUN_QUEUE_LENGTH 4096
#define PACKETS_PER_WAKEUP 128

/* RFC 1812 4.3.2.8. Errors for this host's own programs cost no airtime. */
#define LOCAL_ICMP_INTERVAL AODV_MS
#define LOCAL_ICMP_BURST 1000
#define REMOTE_ICMP_INTERVAL (100 * AODV_MS)
#define REMOTE_ICMP_BURST 20

/* Output */

void datapath_release(struct datapath *path, const struct aodv_packet *packet,
                      const struct aodv_next_hop *via)
{
    struct aodv_next_hop by_route = {packet->dest};

    /* A stray may mean that the kernel has lost the route. Sent by the routing table, it would then
     * come straight back through the TUN device, forever. So name its next hop. */
    if (!via && aodv_addr_equal(packet->dest, path->stray_dest))
        via = &path->stray_via;
    send_queue_put(&path->output, packet->data, packet->size, via ? *via : by_route);
}

void datapath_unreachable(struct datapath *path, const struct aodv_packet *packet)
{
    const struct attachment *attachment = path->attachment;
    bool own = attachment_owns(attachment, packet->source);
    uint8_t icmp[ICMP_MAX_ERROR];

    /* With no interface left, the node has no mesh address to send the error from. Only a local
     * sender is then told, by an error from its own address. */
    if (!attachment->count && !packet->local)
        return;
    size_t size = icmp_unreachable(
        packet, own || !attachment->count ? packet->source : attachment->interfaces[0].addr,
        attachment->prefix, icmp);
    if (!size)
        return;
    if (own ? !rate_allows(&path->local_icmp, LOCAL_ICMP_INTERVAL, LOCAL_ICMP_BURST, clock_now())
            : !rate_allows(&path->remote_icmp, REMOTE_ICMP_INTERVAL, REMOTE_ICMP_BURST,
                           clock_now())) {
        path->icmp_suppressed++;
        return;
    }
    path->icmp_sent++;
    send_queue_put(&path->output, icmp, size, (struct aodv_next_hop){packet->source});
}

/* Input */

static void take_packet(struct datapath *path, struct aodv_packet *packet)
{
    struct aodv_route_info route;

    /* A source outside the mesh is another address of this host, or a host behind it. */
    packet->local = attachment_owns(path->attachment, packet->source) ||
                    !aodv_prefix_contains(path->attachment->prefix, packet->source);
    if (aodv_node_route(path->node, packet->dest, &route) && route.valid) {
        path->stray_dest = packet->dest;
        path->stray_via = route.via;
    }
    aodv_node_packet(path->node, packet, clock_now());
    path->stray_dest = ADDR_NONE;
}

static void on_tun(evutil_socket_t fd, short what, void *user)
{
    /* Static, because on the stack these 64 KiB would push the engine's frames down into pages that
     * nothing else uses, and so add to the daemon's private memory. */
    static uint8_t data[IPV4_MAX_PACKET];
    struct datapath *path = user;

    (void)what;
    for (int i = 0; i < PACKETS_PER_WAKEUP; i++) {
        ssize_t size = read(fd, data, sizeof data);
        struct aodv_packet packet;

        if (size < 0 && errno != EAGAIN && errno != EINTR) {
            watch_close(&path->tun);
            path->device_lost(path->user);
        }
        if (size < 0)
            return;
        if (ipv4_parse(data, (size_t)size, &packet) && addr_is_unicast(packet.dest))
            take_packet(path, &packet);
    }
}

/* Set-up */

static int open_tun(struct datapath *path)
{
    watch_close(&path->tun);
    return watch_open(&path->tun, path->base, tun_open(&path->link), on_tun, path);
}

int datapath_raise(struct datapath *path, struct rtnl *rtnl, unsigned mtu)
{
    struct link_info link = {0};
    int result = path->tun ? rtnl_get_link(rtnl, NULL, path->link, &link) : -ENODEV;

    if (result == -ENODEV)
        result = open_tun(path);
    if (result < 0 || (link.up && link.mtu == mtu))
        return result;
    return rtnl_raise_link(rtnl, path->link, mtu, TUN_QUEUE_LENGTH);
}

int datapath_open(struct datapath *path, struct log *log, struct aodv_text *error)
{
    int result = open_tun(path);

    if (result == -EBUSY) {
        text_fail(error, "another aodvd is already running here: the device " TUN_NAME " exists");
        return EX_UNAVAILABLE;
    }
    if (result < 0)
        return system_failure(error, result, "make the device " TUN_NAME " with /dev/net/tun");
    return send_queue_open(&path->output, path->base, log, error);
}

void datapath_connect(struct datapath *path, struct aodv_node *node)
{
    path->node = node;
}

void datapath_close(struct datapath *path)
{
    send_queue_close(&path->output);
    watch_close(&path->tun);
}
