/*
 * One engine, and the parts that tie it to the kernel. The mesh starts and stops them in order, and
 * keeps the kernel in step with the settings.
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
#include "daemon/mesh/uplinks.h"

/* Gets each of the engine's events, and must not call the engine. */
struct mesh_listener {
    void (*event)(void *user, const struct aodv_event *event);
    void *user;
};

struct mesh {
    const struct settings *settings;
    struct log *log;
    struct event_base *base;
    struct mesh_listener listener;

    struct aodv_node *node; /* the engine */
    struct state_file state_file;
    struct rtnl rtnl;
    struct ports ports;
    struct link_monitor link_monitor;
    struct routes routes;
    struct flow_routes flow_routes;
    struct uplinks uplinks;
    struct datapath datapath;
    struct flow_counters flow_counters;

    struct event *news, *refresh;
    aodv_time next_refresh; /* no sooner */
};

/* Start and stop, in this order. Those that can fail return an exit status. */

/* Does no I/O. The parts point at each other, so the mesh must not be moved afterward. */
void mesh_init(struct mesh *mesh, const struct settings *settings, struct log *log,
               struct event_base *base, struct mesh_listener listener);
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
/* If it is not, `why` says what it is waiting for. */
bool mesh_is_ready(const struct mesh *mesh, aodv_time now, struct aodv_text *why);

/* A failure that would be fatal in mesh_start() is here logged, and tried again. */
void mesh_refresh(struct mesh *mesh);
/* Plans a refresh to mend a failure. Safe within the engine's callbacks. */
void mesh_retry(struct mesh *mesh);
/* Whether a change from one set of settings to another calls for a refresh. */
bool mesh_settings_differ(const struct settings *a, const struct settings *b);

#endif
