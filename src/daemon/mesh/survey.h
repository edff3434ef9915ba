/*
 * Reads from the kernel which link and which address each port has now.
 */
#ifndef AODVD_DAEMON_MESH_SURVEY_H
#define AODVD_DAEMON_MESH_SURVEY_H

#include "daemon/mesh/port.h"

/* Entry i is for port i, and is zero where the port has no link or no address. */
struct survey {
    struct link_info links[AODV_MAX_INTERFACES];
    struct link_address addresses[AODV_MAX_INTERFACES];
    struct aodv_prefix prefix; /* of length 0 if nothing gives one */
};

/* `prefix` is the configured one. If its length is 0, the first subnet found takes its place.
 * Returns 0 or a negative errno, which is -EAGAIN if the interfaces changed meanwhile. */
int survey_take(struct survey *survey, struct rtnl *rtnl, struct port *const *ports, size_t count,
                struct aodv_prefix prefix);

#endif
