/*
 * What an address is to this node: its own, another node's in the mesh prefix, or an external one
 * that it announces or accepts routes to (RFC 3561 7).
 */
#ifndef AODVD_CORE_NODE_ADDRESSES_H
#define AODVD_CORE_NODE_ADDRESSES_H

#include "core/node/node.h"

extern const struct module addresses_module;

/* The host's own routes outside the mesh, such as a gateway's default route. */
struct local_routes {
    struct aodv_prefix prefixes[AODV_MAX_LOCAL_ROUTES];
    size_t count;
};

const struct local_routes *addresses_local_routes(const struct aodv_node *node);
void addresses_set_local_routes(struct aodv_node *node, const struct aodv_prefix *routes,
                                size_t count);
void addresses_set_others(struct aodv_node *node, const struct aodv_addr *addrs, size_t count);
/* True if that is news. */
bool addresses_set_uplink(struct aodv_node *node, bool works);
bool addresses_uplink_works(const struct aodv_node *node);

/* One of this node's addresses, or one in a network that it announces. */
bool node_owns(const struct aodv_node *node, struct aodv_addr addr);
/* Whether there can be a route to the address: a node's, or one in an accepted network. */
bool node_may_seek(const struct aodv_node *node, struct aodv_addr addr);

bool is_external(const struct aodv_node *node, struct aodv_addr addr);
/* The announced network that holds an external address, if this node can really reach it. */
const struct aodv_prefix *external_announced(const struct aodv_node *node, struct aodv_addr addr);
/* Whether [external] has a network that holds the address. */
bool external_is_configured(const struct aodv_node *node, struct aodv_addr addr);
/* How much of an announced network around the address the host's routes really cover. */
uint8_t external_reach(const struct aodv_node *node, struct aodv_prefix announced,
                       struct aodv_addr addr);
/* The accepted network that holds an external address, unless the host has a way of its own. */
const struct aodv_prefix *external_accepted(const struct aodv_node *node, struct aodv_addr addr);

#endif
