#include "daemon/mesh/port.h"

#include "daemon/mesh/attachment.h"
#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/sockets.h"
#include "linux/stations.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

/* After this many, timers and the other sockets get their turn, however heavy a flood is. */
#define DATAGRAMS_PER_WAKEUP 128

static void on_address_claimed(void *user, const struct ether_addr *mac)
{
    struct port *port = user;
    struct port_shared *shared = port->shared;

    /* Two ports with one address may hear each other, and that is no conflict. */
    if (shared->is_own_mac(shared->user, mac))
        return;
    shared->address_conflicts++;
    address_guard_defend(&port->guard, mac);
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
    address_guard_stop(&port->guard);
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
        log_warning(port->shared->log, "waiting for %s", trouble.text);
    port->trouble = trouble;
}

static void on_udp(evutil_socket_t fd, short what, void *user)
{
    const struct port *port = user;
    uint8_t bytes[AODV_MAX_DATAGRAM];
    struct aodv_datagram datagram;

    (void)what;
    for (int i = 0; i < DATAGRAMS_PER_WAKEUP && udp_receive(fd, port->link.index, bytes, &datagram);
         i++)
        port->shared->receive(port->shared->user, &datagram);
}

int port_activate(struct port *port, struct aodv_text *error)
{
    struct port_shared *shared = port->shared;

    if (!sysctl_apply(port->link.name, shared->settings->engine.params.next_hop_wait,
                      &port->sysctls, &shared->sysctls, error))
        return EX_NOPERM;
    if (port_is_active(port))
        return EX_OK;

    int result = watch_open(&port->udp, shared->base, udp_open(port->link.index), on_udp, port);
    if (result < 0)
        return system_failure(error, result, "open UDP port %d on %s", AODV_PORT, port->link.name);
    if (port->link.is_ethernet)
        address_guard_start(&port->guard, shared->base, port->address.addr);
    if (!port->link.is_virtual)
        port->stations = stations_open(port->link.index);

    port->trouble.text[0] = '\0';
    log_info(shared->log, "routing on %s%s as %s", port->link.name,
             port->stations ? " (802.11)" : "", AODV_ADDR_TEXT(port->address.addr));
    return EX_OK;
}

void port_send(struct port *port, const struct aodv_datagram *datagram)
{
    struct port_shared *shared = port->shared;
    struct aodv_addr to = datagram->to;

    if (!aodv_addr_is_set(to) && shared->settings->broadcast == BROADCAST_SUBNET)
        to = subnet_broadcast(port->address.subnet);
    if (!aodv_addr_is_set(to))
        to = addr_from_ipv4(INADDR_BROADCAST);

    int result = udp_send(event_get_fd(port->udp), datagram, port->address.addr, to);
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
