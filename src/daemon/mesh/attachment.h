/*
 * Where the node is attached to the mesh: the prefix and the interfaces that work, as the engine
 * was last told. ports.c keeps it up to date, and the other parts of the mesh only read it.
 */
#ifndef AODVD_DAEMON_MESH_ATTACHMENT_H
#define AODVD_DAEMON_MESH_ATTACHMENT_H

#include "core/engine/engine.h"
#include "wire/addr.h"

struct attachment {
    enum family family;
    struct aodv_prefix prefix;
    struct aodv_interface interfaces[AODV_MAX_INTERFACES]; /* the first has the node's address */
    struct attached_link {
        struct aodv_prefix subnet; /* of the interface's address */
        unsigned mtu;
    } links[AODV_MAX_INTERFACES];
    size_t count;
    /* The host's further addresses in the prefix, on any interface. */
    struct aodv_addr others[AODV_MAX_OTHER_ADDRESSES];
    size_t other_count;
};

/* Whether the host has this address in the mesh. */
bool attachment_owns(const struct attachment *attachment, struct aodv_addr addr);
/* NULL unless that interface works. */
const struct attached_link *attachment_link(const struct attachment *attachment,
                                            unsigned interface);
/* The largest of the links', or Ethernet's if there is none. */
unsigned attachment_largest_mtu(const struct attachment *attachment);

#endif
