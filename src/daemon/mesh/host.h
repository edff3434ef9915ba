/*
 * The engine's callbacks, each of which passes its work to one part of the mesh.
 */
#ifndef AODVD_DAEMON_MESH_HOST_H
#define AODVD_DAEMON_MESH_HOST_H

#include "core/engine/engine.h"

/* `user` is a struct mesh. */
extern const struct aodv_host mesh_host;

#endif
