#include "daemon/mesh/port.h"

#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/ip_packet.h"
#include "linux/ndp.h"
#include "linux/packet_socket.h"
#include "linux/sockets.h"
#include "linux/stations.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* After this many, timers and the other sockets get their turn, however heavy a flood is. */
#define DATAGRAMS_PER_WAKEUP 128
#define ARP_FRAMES_PER_WAKEUP 16

void port_take_claim(struct port *port, const struct ether_addr *mac)
{
    struct port_shared *shared = port->shared;

    /* Two ports with one address may hear each other, and that is no conflict. */
    if (!port->arp || shared->is_own_mac(shared->user, mac))
        return;
    shared->address_conflicts++;
    port->claimed_at = clock_now();
    address_guard_defend(&port->guard, mac);
}

static void on_address_claimed(void *port, const struct ether_addr *mac)
{
    port_take_claim(port, mac);
}

struct port *port_new(struct port_shared *shared, const char *name)
{
    struct port *port = calloc(1, sizeof *port);

    if (port) {
        port->shared = shared;
        port->guard = (struct address_guard){shared->log, &port->link, on_address_claimed, port};
        snprintf(port->name, sizeof port->name, "%s", name);
    }
    return port;
}

bool port_is_active(const struct port *port)
{
    return port->udp;
}

static void deactivate(struct port *port)
{
    watch_close(&port->udp);
    if (port->multicaster > 0)
        close(port->multicaster);
    port->multicaster = 0;
    address_guard_stop(&port->guard);
    watch_close(&port->arp);
    mac_table_clear(&port->macs);
    mac_table_clear(&port->fixed_macs);
    port->prober.count = 0;
    stations_close(port->stations);
    port->stations = NULL;
}

static void restore_sysctls(struct port *port)
{
    char name[IF_NAMESIZE];

    if (port->link.index && if_indextoname(port->link.index, name))
        sysctl_restore(port->shared->family, name, &port->sysctls);
    port->sysctls = (struct sysctl_undo){0};
    port->arp_pace = (struct arp_pace){0};
}

void port_free(struct port *port)
{
    deactivate(port);
    restore_sysctls(port);
    free(port);
}

void port_update(struct port *port, const struct link_info *link,
                 const struct link_address *address)
{
    if (link->index != port->link.index)
        restore_sysctls(port);
    if (link->index != port->link.index || !aodv_addr_equal(address->addr, port->address.addr))
        deactivate(port);
    port->link = *link;
    port->address = *address;
}

void port_wait(struct port *port, const char *reason)
{
    struct aodv_text trouble;

    deactivate(port);
    text_fail(&trouble, "%s: %s", port->name, reason);
    if (strcmp(trouble.text, port->trouble.text) != 0)
        log_warning(port->shared->log, "waiting for %s", trouble.text);
    port->trouble = trouble;
}

static void on_udp(evutil_socket_t fd, short what, void *user)
{
    struct port *port = user;
    uint8_t bytes[AODV_MAX_DATAGRAM];
    struct aodv_datagram datagram;

    (void)what;
    for (int i = 0; i < DATAGRAMS_PER_WAKEUP && udp_receive(fd, port->link.index, bytes, &datagram);
         i++)
        port->shared->receive(port->shared->user, port, &datagram);
}

static void on_arp(evutil_socket_t fd, short what, void *user)
{
    struct port *port = user;
    struct port_shared *shared = port->shared;
    struct arp_claim claim;

    (void)what;
    for (int i = 0; i < ARP_FRAMES_PER_WAKEUP &&
                    (shared->family == IPV6 ? ndp_receive : arp_receive)(fd, &claim);
         i++) {
        if (aodv_addr_equal(claim.addr, port->address.addr) && !claim.is_answer)
            port_take_claim(port, &claim.mac);
        else if (prober_take_answer(&port->prober, &port->macs, &claim))
            shared->probe_answered(shared->user,
                                   (struct aodv_next_hop){claim.addr, port->link.index});
    }
}

/* Routing works without this socket, so a failure is only logged. */
static void open_arp(struct port *port)
{
    struct port_shared *shared = port->shared;
    int fd = shared->family == IPV6 ? ndp_open(port->link.index)
                                    : arp_open(port->link.index, port->address.addr);
    int result = watch_open(&port->arp, shared->base, fd, on_arp, port);

    if (result == 0 && shared->family == IPV4)
        address_guard_start(&port->guard, shared->base, fd, port->address.addr);
    if (result < 0)
        log_warning(shared->log, "cannot watch %s for duplicate addresses, or probe its links: %s",
                    port->link.name, strerror(-result));
}

int port_activate(struct port *port, struct aodv_text *error)
{
    struct port_shared *shared = port->shared;
    aodv_time least = shared->settings->engine.params.next_hop_wait;

    if (least != port->arp_pace.least)
        arp_pace_follow(&port->arp_pace, least, least, clock_now());
    if (!sysctl_apply(shared->family, port->link.name, port->arp_pace.interval, &port->sysctls,
                      &shared->sysctls, error))
        return EX_NOPERM;
    if (port_is_active(port))
        return EX_OK;

    int result = watch_open(&port->udp, shared->base, udp_open(shared->family, port->link.index),
                            on_udp, port);
    if (result < 0)
        return system_failure(error, result, "open UDP port %d on %s", AODV_PORT, port->link.name);
    if (port->link.is_ethernet)
        open_arp(port);
    if (port->link.is_ethernet && shared->family == IPV6 &&
        (port->multicaster = packet_open_sender()) > 0)
        socket_prioritize(port->multicaster);
    if (!port->link.is_virtual)
        port->stations = stations_open(port->link.index);

    port->trouble.text[0] = '\0';
    log_info(shared->log, "routing on %s%s as %s", port->link.name,
             port->stations ? " (802.11)" : "", AODV_ADDR_TEXT(port->address.addr));
    if (!port->link.has_broadcast && shared->settings->peers.count == 0)
        log_warning(shared->log,
                    "%s may carry no broadcast; if so, name its neighbors with peers in [mesh]",
                    port->link.name);
    return EX_OK;
}

bool port_is_tunnel(const struct port *port)
{
    return !port->link.has_broadcast || port->address.link != port->link.index;
}

/* It goes past netfilter, where a rule to masquerade would give it a link-local source. */
static int multicast(const struct port *port, const struct aodv_datagram *datagram)
{
    static const struct station all_nodes = {ETH_ALEN, {0x33, 0x33, [5] = 1}};
    uint8_t packet[IPV6_UDP_HEADERS + AODV_MAX_DATAGRAM];

    return packet_send(port->multicaster, IPV6, port->link.index, &all_nodes, packet,
                       ipv6_to_all_nodes(datagram, packet));
}

void port_send(struct port *port, const struct aodv_datagram *datagram, struct aodv_addr peer)
{
    struct port_shared *shared = port->shared;
    struct aodv_addr to = aodv_addr_is_set(peer) ? peer : datagram->to;

    if (!aodv_addr_is_set(to) && shared->settings->broadcast == BROADCAST_SUBNET)
        to = prefix_broadcast(port->address.subnet);

    int result = !aodv_addr_is_set(to) && port->multicaster > 0 &&
                         IPV6_UDP_HEADERS + datagram->size <= port->link.mtu
                     ? multicast(port, datagram)
                     : udp_send(event_get_fd(port->udp), datagram, to, aodv_addr_is_set(peer));
    if (result == 0)
        return;
    shared->send_failures++;
    /* Any full queue or lost link makes a send fail. Only a firewall's refusal deserves a warning,
     * because the operator has to mend it. */
    if (result == -EPERM)
        log_warning(shared->log, "a firewall rule keeps UDP port %d from leaving by %s", AODV_PORT,
                    port->link.name);
    else
        log_debug(shared->log, "cannot send to %s on %s: %s", AODV_ADDR_TEXT(to), port->link.name,
                  strerror(-result));
}

bool port_can_probe(const struct port *port)
{
    return port->arp && port->link.uses_arp;
}

void port_probe(struct port *port, struct aodv_addr neighbor)
{
    if (!port_can_probe(port))
        return;

    int result =
        prober_ask(&port->prober, event_get_fd(port->arp), &port->link, &port->macs, neighbor);
    if (result < 0)
        log_debug(port->shared->log, "cannot probe %s on %s: %s", AODV_ADDR_TEXT(neighbor),
                  port->link.name, strerror(-result));
}

bool port_pace_arp(struct port *port, aodv_time wait, aodv_time now)
{
    if (!arp_pace_follow(&port->arp_pace, port->arp_pace.least, wait, now))
        return false;
    sysctl_set_arp_interval(port->shared->family, port->link.name, port->arp_pace.interval,
                            &port->sysctls);
    return true;
}
