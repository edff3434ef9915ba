/*
 * Tells the engine about the host's own routes, as far as they touch [external].
 */
#ifndef AODVD_DAEMON_MESH_UPLINKS_H
#define AODVD_DAEMON_MESH_UPLINKS_H

#include "daemon/mesh/attachment.h"
#include "daemon/support/log.h"
#include "linux/rtnl.h"

struct uplinks {
    const struct aodv_config *config;
    const struct attachment *attachment;
    struct rtnl *rtnl;
    struct log *log;
};

/* Whether a change to another program's routes can matter. */
bool uplinks_matter(const struct uplinks *uplinks);
/* Returns 0 or a negative errno. */
int uplinks_refresh(const struct uplinks *uplinks, struct aodv_node *node);

#endif
