/*
 * The daemon's meshes: one for each family that the settings have a prefix for. They share nothing
 * but the settings, and what they learn of a link.
 */
#ifndef AODVD_DAEMON_MESH_MESHES_H
#define AODVD_DAEMON_MESH_MESHES_H

#include "daemon/mesh/mesh.h"

struct meshes {
    const struct settings *settings;
    struct log *log;
    struct event_base *base;
    struct mesh_listener listener;

    struct mesh *list[FAMILIES]; /* IPv4's first */
    size_t count;
};

/* As the functions of mesh.h. Set the first four members and zero the rest. */
int meshes_claim(struct meshes *meshes, struct aodv_text *error);
int meshes_start(struct meshes *meshes, struct aodv_text *error);
void meshes_stop(struct meshes *meshes);
aodv_time meshes_settle(struct meshes *meshes, aodv_time now);
void meshes_tick(struct meshes *meshes, aodv_time now);
/* When all that have an interface are ready; AODV_NEVER if none has. */
aodv_time meshes_ready_at(const struct meshes *meshes);
bool meshes_are_ready(const struct meshes *meshes, aodv_time now, struct aodv_text *why);

/* A reload calls this with the new settings, replaces the old with those, and then calls
 * meshes_follow_settings(). That starts and stops meshes, and only logs a failure. */
bool meshes_configure(struct meshes *meshes, const struct settings *fresh, struct aodv_text *error);
void meshes_follow_settings(struct meshes *meshes, bool needs_refresh);

/* The one for an address's family. If there is none, NULL, and `error` says so. */
struct mesh *meshes_find(const struct meshes *meshes, struct aodv_addr addr,
                         struct aodv_text *error);

#endif
