/*
 * A port is one configured interface, whether or not it exists just now. While it is active it has
 * a socket for AODV messages and one for ARP, and guards its address.
 */
#ifndef AODVD_DAEMON_MESH_PORT_H
#define AODVD_DAEMON_MESH_PORT_H

#include "daemon/config/settings.h"
#include "daemon/mesh/address_guard.h"
#include "daemon/mesh/prober.h"
#include "linux/arp_pace.h"
#include "linux/neighbors.h"
#include "linux/sysctls.h"

struct port;

/* What the ports of one mesh have in common. */
struct port_shared {
    const struct settings *settings;
    struct log *log;
    struct event_base *base;
    enum family family;

    /* `datagram->data` is NULL if the datagram was too large to read. */
    void (*receive)(void *user, struct port *port, const struct aodv_datagram *datagram);
    void (*probe_answered)(void *user, struct aodv_next_hop neighbor);
    bool (*is_own_mac)(void *user, const struct ether_addr *mac);
    void *user;

    struct sysctl_undo sysctls; /* those of "all" interfaces */
    int64_t address_conflicts, send_failures;
};

struct port {
    struct port_shared *shared;
    char name[IF_NAMESIZE];      /* as configured; the link may have been renamed since */
    struct link_info link;       /* index 0: there is none */
    struct link_address address; /* unset: it has none in the mesh */
    struct aodv_text trouble;    /* why it is not active */
    struct sysctl_undo sysctls;
    struct arp_pace arp_pace;

    uint32_t peers_heard; /* a set of those in the settings, by index */

    struct event *udp;
    int multicaster;   /* for IPv6, a packet socket; there is none unless it is positive */
    struct event *arp; /* NULL unless the link is like Ethernet */
    struct address_guard guard;
    aodv_time claimed_at; /* when another station last used its address; 0 if none has */
    struct mac_table macs;
    struct mac_table fixed_macs; /* see fixed_macs.h */
    struct prober prober;
    struct stations *stations; /* NULL unless the link is 802.11 */
};

struct port *port_new(struct port_shared *shared, const char *name);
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

/* The station `mac` has used the port's address. */
void port_take_claim(struct port *port, const struct ether_addr *mac);
/* With `peer` set, the datagram is a broadcast, and a copy of it goes to that address alone. */
void port_send(struct port *port, const struct aodv_datagram *datagram, struct aodv_addr peer);
/* Whether it looks like a tunnel: it has no broadcast address, or has borrowed its own. */
bool port_is_tunnel(const struct port *port);
bool port_can_probe(const struct port *port);
void port_probe(struct port *port, struct aodv_addr neighbor);
/* Fits ARP to neighbors that take `wait` to answer. True if that has changed a sysctl. */
bool port_pace_arp(struct port *port, aodv_time wait, aodv_time now);

#endif
