/*
 * A port is one configured interface, whether or not it exists just now. While
 * it is active it has sockets, and hands what it hears to the engine.
 */
#ifndef AODVD_DAEMON_PORT_H
#define AODVD_DAEMON_PORT_H

#include "core/engine/engine.h"
#include "daemon/support/clock.h"
#include "daemon/support/rate_limit.h"
#include "linux/rtnl.h"
#include "linux/sysctls.h"

struct port {
    struct daemon *daemon;
    char name[IF_NAMESIZE];      /* as configured; the link may have been renamed since */
    struct link_info link;       /* index 0: there is none */
    struct link_address address; /* unset: it has none in the mesh */
    struct aodv_text trouble;    /* why it is not active */
    struct sysctl_undo sysctls;

    struct event *udp, *arp_conflicts, *ip_conflicts, *announce_again;
    struct stations *stations;
    struct rate_limit conflict_limit;
};

struct port *port_new(struct daemon *daemon, const char *name);
/* Also restores its sysctls. */
void port_free(struct port *port);
bool port_is_active(const struct port *port);

/* Takes in what the kernel has now, and deactivates the port if that calls for it. */
void port_update(struct port *port, const struct link_info *link,
                 const struct link_address *address);
/* Sets sysctls and opens sockets, as far as that is still to do. Returns an exit status. */
int port_activate(struct port *port, struct aodv_text *error);
/* Logs the reason, unless it is the one that the port had. */
void port_wait(struct port *port, const char *reason);

void port_send(struct port *port, const struct aodv_datagram *datagram);
/* Tells the engine of 802.11 neighbors that have fallen silent. */
void port_poll_radio(struct port *port, aodv_time now);

#endif
