/*
 * One engine, for IPv4 or for IPv6, and the parts that tie it to the kernel. The mesh starts and
 * stops them in order, and keeps the kernel in step with the settings.
 *
 * News from the kernel is only a cue for a refresh, which reads how things stand and mends what
 * differs. So lost or reordered news does no harm.
 */
#ifndef AODVD_DAEMON_MESH_MESH_H
#define AODVD_DAEMON_MESH_MESH_H

#include "daemon/config/settings.h"
#include "daemon/mesh/datapath.h"
#include "daemon/mesh/flow_counters.h"
#include "daemon/mesh/flow_routes.h"
#include "daemon/mesh/link_monitor.h"
#include "daemon/mesh/ports.h"
#include "daemon/mesh/routes.h"
#include "daemon/mesh/state_file.h"
#include "daemon/mesh/uplink_check.h"

/* Inside the state folder, where a daemon that knows only IPv4 leaves it alone. */
#define IPV6_STATE_FOLDER "/ipv6"

/* Gets each of the engine's events, and must not call the engine. */
struct mesh_listener {
    void (*event)(void *user, const struct aodv_event *event);
    void (*trace_word)(void *user, const struct trace_word *word);
    void *user;
};

struct mesh {
    const struct settings *settings;
    struct log *log;
    struct event_base *base;
    struct mesh_listener listener;

    struct mesh *sibling;      /* for the other family, or NULL */
    struct aodv_config config; /* the part of the settings that concerns this one */
    char state_dir[sizeof((struct settings *)NULL)->state_dir + sizeof IPV6_STATE_FOLDER];
    struct aodv_node *node; /* the engine */
    struct state_file state_file;
    struct rtnl rtnl;
    struct ports ports;
    struct link_monitor link_monitor;
    struct routes routes;
    struct flow_routes flow_routes;
    struct uplinks uplinks;
    struct uplink_check uplink_check;
    struct capture capture;
    struct datapath datapath;
    struct flow_counters flow_counters;

    bool announces; /* as the engine was last told of the uplink */
    struct event *news, *refresh;
    aodv_time next_refresh; /* no sooner */
};

/* Start and stop, in this order. Those that can fail return an exit status. */

/* Does no I/O. The parts point at each other, so the mesh must not be moved afterward. */
void mesh_init(struct mesh *mesh, enum family family, const struct settings *settings,
               struct log *log, struct event_base *base, struct mesh_listener listener);
/* Takes the TUN device, which fails if another daemon runs in this network namespace. */
int mesh_claim(struct mesh *mesh, struct aodv_text *error);
/* Makes the engine, clears away what an earlier run left, and does the first refresh. The daemon's
 * `host` is mesh_host. */
int mesh_start(struct mesh *mesh, const struct aodv_host *host, struct aodv_text *error);
/* Undoes as much of this as was done. Accepts a zeroed mesh. */
void mesh_stop(struct mesh *mesh);

/* Call this after every round of events. Returns when mesh_tick() is due. */
aodv_time mesh_settle(struct mesh *mesh, aodv_time now);
void mesh_tick(struct mesh *mesh, aodv_time now);
/* False while `uplink-check` has no answer. */
bool mesh_uplink_works(const struct mesh *mesh);
/* If it is not, `why` says what it is waiting for. */
bool mesh_is_ready(const struct mesh *mesh, aodv_time now, struct aodv_text *why);

/* A failure that would be fatal in mesh_start() is here logged, and tried again. */
void mesh_refresh(struct mesh *mesh);
/* Plans a refresh to mend a failure. Safe within the engine's callbacks. */
void mesh_retry(struct mesh *mesh);
/* Gives the engine new settings, before they replace the old. On failure nothing changes. */
bool mesh_configure(struct mesh *mesh, const struct settings *fresh, struct aodv_text *error);
/* Whether a change from one set of settings to another calls for a refresh. */
bool mesh_settings_differ(const struct settings *a, const struct settings *b);

#endif
