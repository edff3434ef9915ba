/*
 * Where the node is attached to the mesh: the prefix and the interfaces that work, as the engine
 * was last told. ports.c keeps it up to date, and the other parts of the mesh only read it.
 */
#ifndef AODVD_DAEMON_MESH_ATTACHMENT_H
#define AODVD_DAEMON_MESH_ATTACHMENT_H

#include "core/engine/engine.h"
#include "wire/addr.h"

struct attachment {
    struct aodv_prefix prefix;
    struct aodv_interface interfaces[AODV_MAX_INTERFACES]; /* the first has the node's address */
    struct aodv_prefix subnets[AODV_MAX_INTERFACES];       /* of each interface's address */
    size_t count;
};

/* Whether one of the interfaces has this address. */
bool attachment_owns(const struct attachment *attachment, struct aodv_addr addr);
/* Unset for a /31 or a /32. */
struct aodv_addr subnet_broadcast(struct aodv_prefix subnet);

#endif
