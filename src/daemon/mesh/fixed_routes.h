/*
 * Works out the routes that do not come from the engine. They lead every packet for the mesh that
 * has no route of its own to the daemon.
 */
#ifndef AODVD_DAEMON_MESH_FIXED_ROUTES_H
#define AODVD_DAEMON_MESH_FIXED_ROUTES_H

#include "daemon/mesh/capture.h"
#include "daemon/mesh/path_mtus.h"

typedef void fixed_route_fn(void *sink, const struct kernel_route *route);

void fixed_routes_each(const struct capture *capture, const struct path_mtus *mtus,
                       fixed_route_fn *visit, void *sink);

#endif
