/*
 * The daemon's routes in the kernel: those that the engine finds, and the fixed ones that lead the
 * rest of the mesh to the daemon.
 */
#ifndef AODVD_DAEMON_MESH_ROUTES_H
#define AODVD_DAEMON_MESH_ROUTES_H

#include "daemon/mesh/fixed_routes.h"

struct routes {
    struct capture *capture;
    struct rtnl *rtnl;
    struct log *log;

    struct path_mtus mtus;
    uint64_t fixed;     /* a digest of the fixed routes, as they were last set */
    bool has_leftovers; /* the kernel has refused to remove a route, and may still have it */
    int64_t failures;
};

/* As set_route and remove_route in struct aodv_host. After a failure, which is logged, the caller
 * should plan a refresh. */
bool routes_set(struct routes *routes, struct aodv_prefix dest, struct aodv_next_hop via);
bool routes_remove(struct routes *routes, struct aodv_prefix dest);

/* These two return a negative errno on failure. -EAGAIN calls for another refresh at once. */
int routes_set_fixed(struct routes *routes);
/* Tries again to remove what the kernel once refused to, if there is any. */
int routes_remove_leftovers(struct routes *routes, struct aodv_node *node);

#endif
