#include "daemon/mesh/datapath.h"

#include "daemon/support/failure.h"
#include "linux/ip_packet.h"
#include "linux/sockets.h"

#include <stdlib.h>
#include <unistd.h>

/* RFC 1812 4.3.2.8. Errors for this host's own programs cost no airtime. */
#define LOCAL_ICMP_INTERVAL AODV_MS
#define LOCAL_ICMP_BURST 1000
#define REMOTE_ICMP_INTERVAL (100 * AODV_MS)
#define REMOTE_ICMP_BURST 20

/* The error passes the firewall as the kernel's own would. So if NAT has changed the packet,
 * connection tracking takes the error back to the real sender. */
static void send_error(struct datapath *path, const struct aodv_packet *packet, unsigned mtu)
{
    const struct attachment *attachment = path->attachment;
    bool own = attachment_owns(attachment, packet->source);
    uint8_t icmp[ICMP_MAX_ERROR];

    /* With no interface left, the node has no mesh address to send the error from. Only a local
     * sender is then told, by an error from its own address. */
    if (!attachment->count && !packet->local)
        return;
    size_t size = icmp_error(
        packet, mtu, own || !attachment->count ? packet->source : attachment->interfaces[0].addr,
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
    path->output.failures += raw_send(path->icmp_socket, icmp, size, packet->source) < 0;
}

void datapath_unreachable(struct datapath *path, const struct aodv_packet *packet)
{
    send_error(path, packet, 0);
}

static void send_fragments(struct datapath *path, const struct aodv_packet *packet,
                           struct aodv_next_hop via, unsigned mtu)
{
    uint8_t *fragment = malloc(mtu);
    size_t offset = 0, size;

    path->fragment_id++;
    path->output.failures += !fragment;
    while (fragment && (size = ip_next_fragment(packet, mtu, path->fragment_id, &offset, fragment)))
        send_queue_put(&path->output, fragment, size, via);
    free(fragment);
}

void datapath_release(struct datapath *path, const struct aodv_packet *packet,
                      struct aodv_next_hop via)
{
    const struct attached_link *link = attachment_link(path->attachment, via.interface);

    if (!link || packet->size <= link->mtu)
        send_queue_put(&path->output, packet->data, packet->size, via);
    else if (ip_may_fragment(packet, attachment_owns(path->attachment, packet->source)))
        send_fragments(path, packet, via, link->mtu);
    else
        send_error(path, packet, link->mtu);
}

void datapath_take(struct datapath *path, uint8_t *data, size_t size)
{
    const struct attachment *attachment = path->attachment;
    struct aodv_packet packet;

    if (!ip_parse(attachment->family, data, size, &packet) || !addr_is_unicast(packet.source))
        return;
    /* A source outside the mesh is another address of this host, or a host behind it. */
    packet.local = attachment_owns(attachment, packet.source) ||
                   !aodv_prefix_contains(attachment->prefix, packet.source);
    if (addr_is_unicast(packet.dest))
        aodv_node_packet(path->node, &packet, clock_now());
    /* It has taken the route for 0.0.0.0/0, and leaves as it would by a static one. */
    else if (attachment->family == IPV4 && attachment->count && packet.local)
        datapath_release(path, &packet,
                         (struct aodv_next_hop){packet.dest, attachment->interfaces[0].id});
}

int datapath_open(struct datapath *path, struct event_base *base, struct aodv_text *error)
{
    int raw = raw_open(path->attachment->family);

    if (raw < 0)
        return system_failure(error, raw, "open a raw %s socket",
                              family_name(path->attachment->family));
    path->icmp_socket = raw;
    path->fragment_id = (uint32_t)clock_now();
    return send_queue_open(&path->output, base, error);
}

void datapath_close(struct datapath *path)
{
    send_queue_close(&path->output);
    if (path->icmp_socket)
        close(path->icmp_socket);
    path->icmp_socket = 0;
}
