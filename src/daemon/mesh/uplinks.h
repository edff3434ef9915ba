/*
 * Tells the engine about the host's own routes, as far as they touch [external].
 *
 * A route in the main table keeps the node from accepting that network from others. A route in any
 * table lets it announce the network, if the kernel really takes that route for packets from the
 * mesh.
 */
#ifndef AODVD_DAEMON_MESH_UPLINKS_H
#define AODVD_DAEMON_MESH_UPLINKS_H

#include "daemon/mesh/attachment.h"
#include "daemon/support/log.h"
#include "linux/routes.h"

struct uplinks {
    const struct aodv_config *config;
    const struct attachment *attachment;
    struct rtnl *rtnl;
    struct log *log;
};

/* Whether a change to another program's routes can matter. */
bool uplinks_matter(const struct uplinks *uplinks);
/* How the kernel routes what comes from the mesh for `dest`, as rtnl_route_for_arrival() says. */
int uplinks_route(const struct uplinks *uplinks, struct aodv_addr dest,
                  struct foreign_route *route);
/* Returns 0 or a negative errno. */
int uplinks_refresh(const struct uplinks *uplinks, struct aodv_node *node);

#endif
