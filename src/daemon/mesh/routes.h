/*
 * The daemon's routes in the kernel: those that the engine finds, and the fixed ones that lead the
 * rest of the mesh into the TUN device.
 */
#ifndef AODVD_DAEMON_MESH_ROUTES_H
#define AODVD_DAEMON_MESH_ROUTES_H

#include "daemon/mesh/fixed_routes.h"
#include "daemon/support/log.h"

struct routes {
    const struct attachment *attachment;
    struct rtnl *rtnl;
    struct log *log;

    struct fixed_routes fixed;
    bool has_leftovers; /* the kernel has refused to remove a route, and may still have it */
    int64_t failures;
};

/* The engine's routes. After a failure, which is logged, the caller should plan a refresh. */
bool routes_set(struct routes *routes, struct aodv_prefix dest, struct aodv_next_hop via);
bool routes_remove(struct routes *routes, struct aodv_prefix dest);

/* These two return a negative errno on failure. */
int routes_set_fixed(struct routes *routes, unsigned tun);
/* Tries again to remove what the kernel once refused to, if there is any. */
int routes_remove_leftovers(struct routes *routes, struct aodv_node *node);

#endif
