/*
 * Keeps the system in step with the settings: which interfaces are in use, the
 * routes that lead into the TUN device, the sysctls and the flow counters.
 *
 * News from the kernel is only a cue. Each time, the daemon reads how things
 * stand and mends what differs, so that lost or reordered news does no harm.
 */
#ifndef AODVD_DAEMON_MESH_H
#define AODVD_DAEMON_MESH_H

#include "daemon/originals.h"
#include "daemon/port.h"

/* Two halves for the prefix and for each subnet inside it, and one broadcast address. */
#define MAX_FIXED_ROUTES (2 * (1 + AODV_MAX_INTERFACES) + 1)

struct mesh {
    struct port *ports[AODV_MAX_INTERFACES];
    size_t port_count;

    /* What the engine was last told */
    struct aodv_prefix prefix;
    struct aodv_interface attached[AODV_MAX_INTERFACES];
    size_t attached_count;

    struct kernel_route fixed_routes[MAX_FIXED_ROUTES];
    size_t fixed_route_count;
    struct sysctl_undo sysctls;
    struct originals originals; /* as last stored */
    bool flows_stale;
    unsigned flows_tun; /* as flows_watch() was last told */
    bool has_leftovers; /* the kernel may have routes that the engine has removed */

    struct event *news, *refresh;
    aodv_time next_refresh; /* no sooner */
    bool has_traffic;       /* the engine has read flows since the radios were polled */
    aodv_time next_radio_poll;
};

/* Returns an exit status. What is fatal here is, later, logged and tried again. */
int mesh_open(struct daemon *daemon, struct aodv_text *error);
void mesh_close(struct daemon *daemon);
void mesh_refresh(struct daemon *daemon);
/* The same, from the event loop after `delay`. Safe within the engine's callbacks. */
void mesh_refresh_later(struct mesh *mesh, aodv_time delay);
void mesh_poll_radios(struct daemon *daemon, aodv_time now);

/* The active port on a link, or NULL. */
struct port *mesh_port(const struct mesh *mesh, unsigned link);
bool mesh_owns(const struct mesh *mesh, struct aodv_addr addr);
bool mesh_owns_mac(const struct mesh *mesh, const struct ether_addr *mac);
/* Why the first interface is not in use. */
const char *mesh_trouble(const struct mesh *mesh);
/* Unset for a /31 or a /32. */
struct aodv_addr subnet_broadcast(struct aodv_prefix subnet);

#endif
