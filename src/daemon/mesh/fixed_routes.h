/*
 * Works out the routes that follow from the interfaces alone. They lead every packet for the mesh
 * that has no route of its own into the TUN device.
 */
#ifndef AODVD_DAEMON_MESH_FIXED_ROUTES_H
#define AODVD_DAEMON_MESH_FIXED_ROUTES_H

#include "daemon/mesh/attachment.h"
#include "linux/rtnl.h"

/* Two halves for the prefix and for each subnet inside it, and one broadcast address. */
#define MAX_FIXED_ROUTES (2 * (1 + AODV_MAX_INTERFACES) + 1)

struct fixed_routes {
    struct kernel_route list[MAX_FIXED_ROUTES];
    size_t count;
};

/* `tun` is the TUN device's index. */
void fixed_routes_plan(struct fixed_routes *plan, const struct attachment *attachment,
                       unsigned tun);
/* Compares only the kind and the destination. */
bool fixed_routes_have(const struct fixed_routes *routes, const struct kernel_route *route);

#endif
