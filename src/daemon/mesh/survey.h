/*
 * Reads from the kernel which link and which address each port has now, and which other addresses
 * the host has in the mesh.
 */
#ifndef AODVD_DAEMON_MESH_SURVEY_H
#define AODVD_DAEMON_MESH_SURVEY_H

#include "daemon/mesh/port.h"

/* Entry i is for port i, and is zero where the port has no link or no address. A port with no
 * address of its own in the mesh may have borrowed one, whose `link` is then another. */
struct survey {
    struct link_info links[AODV_MAX_INTERFACES];
    struct link_address addresses[AODV_MAX_INTERFACES];
    struct aodv_prefix prefix; /* of length 0 if nothing gives one */
    struct aodv_addr others[AODV_MAX_OTHER_ADDRESSES];
    size_t other_count;
    bool has_more_others;
};

/* `prefix` is the configured one. If its length is 0, the first subnet found takes its place.
 * Returns 0 or a negative errno, which is -EAGAIN if the interfaces changed meanwhile. */
int survey_take(struct survey *survey, struct rtnl *rtnl, struct port *const *ports, size_t count,
                struct aodv_prefix prefix);

#endif
