#include "daemon/port.h"

#include "daemon/daemon.h"
#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/conflict.h"
#include "linux/sockets.h"
#include "linux/stations.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

/* Then timers and the other sockets get their turn, however heavy a flood is. */
#define DATAGRAMS_PER_WAKEUP 128
#define DEFEND_INTERVAL (10 * AODV_SECOND) /* RFC 5227 2.4 */
#define ANNOUNCE_INTERVAL AODV_SECOND
#define ADDRESSES_PER_STATION 8

struct port *port_new(struct daemon *daemon, const char *name)
{
    struct port *port = calloc(1, sizeof *port);

    if (port) {
        port->daemon = daemon;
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
    watch_close(&port->arp_conflicts);
    watch_close(&port->ip_conflicts);
    event_release(&port->announce_again);
    stations_close(port->stations);
    port->stations = NULL;
}

static void restore_sysctls(struct port *port)
{
    char name[IF_NAMESIZE];

    if (port->link.index && if_indextoname(port->link.index, name))
        sysctl_restore(name, &port->sysctls);
    port->sysctls = (struct sysctl_undo){0};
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
        log_warning(port->daemon->log, "waiting for %s", trouble.text);
    port->trouble = trouble;
}

/* Input */

static void take_datagram(struct daemon *daemon, const struct aodv_datagram *datagram)
{
    /* The echo of our own broadcast. A twin's packets never get this far: see conflict.h. */
    if (mesh_owns(&daemon->mesh, datagram->from))
        return;
    if (datagram->data)
        aodv_node_receive(daemon->node, datagram, clock_now());
    else
        daemon->counters.oversize_datagrams++;
}

static void on_udp(evutil_socket_t fd, short what, void *user)
{
    const struct port *port = user;
    uint8_t bytes[AODV_MAX_DATAGRAM];
    struct aodv_datagram datagram;

    (void)what;
    for (int i = 0; i < DATAGRAMS_PER_WAKEUP && udp_receive(fd, port->link.index, bytes, &datagram);
         i++)
        take_datagram(port->daemon, &datagram);
}

static void announce(const struct port *port)
{
    conflict_announce(event_get_fd(port->arp_conflicts), &port->link, port->address.addr);
}

static void on_announce_again(evutil_socket_t fd, short what, void *port)
{
    (void)fd, (void)what;
    announce(port);
}

static void on_conflict(evutil_socket_t fd, short what, void *user)
{
    struct port *port = user;
    struct daemon *daemon = port->daemon;
    struct ether_addr other;
    const uint8_t *mac = other.ether_addr_octet;

    (void)what;
    if (!conflict_read(fd, &port->link, &other) || mesh_owns_mac(&daemon->mesh, &other))
        return;
    daemon->counters.address_conflicts++;
    if (!rate_allows(&port->conflict_limit, DEFEND_INTERVAL, 1, clock_now()))
        return;
    log_warning(daemon->log,
                "duplicate address: another node (%02x:%02x:%02x:%02x:%02x:%02x, on %s) also uses "
                "%s; give each node an address of its own",
                mac[0], mac[1], mac[2], mac[3], mac[4], mac[5], port->link.name,
                AODV_ADDR_TEXT(port->address.addr));
    announce(port);
}

/* Routing does not depend on this, so a failure is only logged. */
static void watch_for_conflicts(struct port *port)
{
    struct event_base *base = port->daemon->base;
    unsigned link = port->link.index;
    struct aodv_addr addr = port->address.addr;
    int result = watch_open(&port->arp_conflicts, base, conflict_open(link, ETHERTYPE_ARP, addr),
                            on_conflict, port);

    if (result == 0) {
        result = watch_open(&port->ip_conflicts, base, conflict_open(link, ETHERTYPE_IP, addr),
                            on_conflict, port);
        /* This also corrects neighbors whose ARP tables have the address on another
         * interface. The first frame on a new link is easily lost. */
        announce(port);
        port->announce_again = evtimer_new(base, on_announce_again, port);
        if (port->announce_again)
            timer_start(port->announce_again, ANNOUNCE_INTERVAL);
    }
    if (result < 0)
        log_warning(port->daemon->log, "cannot watch %s for duplicate addresses: %s",
                    port->link.name, strerror(-result));
}

int port_activate(struct port *port, struct aodv_text *error)
{
    struct daemon *daemon = port->daemon;

    if (!sysctl_apply(port->link.name, daemon->settings.engine.params.next_hop_wait, &port->sysctls,
                      &daemon->mesh.sysctls, error))
        return EX_NOPERM;
    if (port_is_active(port))
        return EX_OK;

    int result =
        watch_open(&port->udp, port->daemon->base, udp_open(port->link.index), on_udp, port);
    if (result < 0)
        return system_failure(error, result, "open UDP port %d on %s", AODV_PORT, port->link.name);
    if (port->link.is_ethernet)
        watch_for_conflicts(port);
    if (!port->link.is_virtual)
        port->stations = stations_open(port->link.index);

    port->trouble.text[0] = '\0';
    log_info(port->daemon->log, "routing on %s%s as %s", port->link.name,
             port->stations ? " (802.11)" : "", AODV_ADDR_TEXT(port->address.addr));
    return EX_OK;
}

/* Output */

void port_send(struct port *port, const struct aodv_datagram *datagram)
{
    struct daemon *daemon = port->daemon;
    struct aodv_addr to = datagram->to;

    if (!aodv_addr_is_set(to) && daemon->settings.broadcast == BROADCAST_SUBNET)
        to = subnet_broadcast(port->address.subnet);
    if (!aodv_addr_is_set(to))
        to = addr_from_ipv4(INADDR_BROADCAST);

    int result = udp_send(event_get_fd(port->udp), datagram, port->address.addr, to);
    if (result == 0)
        return;
    daemon->counters.socket_send_failures++;
    /* The others come with any full queue or lost link; this one is the operator's to mend. */
    if (result == -EPERM)
        log_warning(daemon->log, "a firewall rule keeps UDP port %d from leaving by %s", AODV_PORT,
                    port->link.name);
    else
        log_debug(daemon->log, "cannot send to %s on %s: %s", AODV_ADDR_TEXT(to), port->link.name,
                  strerror(-result));
}

/* 802.11 */

static void on_station_lost(void *sink, const struct ether_addr *mac)
{
    const struct port *port = sink;
    struct aodv_addr addrs[ADDRESSES_PER_STATION];
    int count = rtnl_find_neighbors(&port->daemon->rtnl, port->link.index, mac, addrs,
                                    ADDRESSES_PER_STATION);

    for (int i = 0; i < count; i++) {
        log_debug(port->daemon->log, "%s no longer acknowledges frames", AODV_ADDR_TEXT(addrs[i]));
        aodv_node_link_lost(port->daemon->node, (struct aodv_next_hop){addrs[i], port->link.index},
                            clock_now());
    }
}

void port_poll_radio(struct port *port, aodv_time now)
{
    int result = port->stations ? stations_poll(port->stations, now, on_station_lost, port) : 0;

    if (result < 0)
        log_debug(port->daemon->log, "cannot read the stations of %s: %s", port->link.name,
                  strerror(-result));
}
