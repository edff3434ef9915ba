/*
 * Networks outside the mesh prefix (RFC 3561 7 and 8).
 *
 * A request names an address; a node that announces a network around it answers
 * with the length of the prefix, and the route then serves the whole network.
 *
 * Several nodes may announce one network, so none of them owns its sequence number.
 * Each answers with one more than it was asked for. Loop freedom needs only that
 * numbers rise along a route, not that they come from one place; and among equal
 * numbers the nearest gateway wins.
 */
#ifndef AODVD_CORE_EXTERNAL_H
#define AODVD_CORE_EXTERNAL_H

#include "core/route.h"

bool is_external(const struct aodv_node *node, struct aodv_addr addr);
/* The announced network that holds an external address, if this node can really reach it. */
const struct aodv_prefix *external_announced(const struct aodv_node *node, struct aodv_addr addr);
/* How much of an announced network around the address the host's routes really cover. */
uint8_t external_reach(const struct aodv_node *node, struct aodv_prefix announced,
                       struct aodv_addr addr);
/* The accepted network that holds an external address, unless the host has a way of its own. */
const struct aodv_prefix *external_accepted(const struct aodv_node *node, struct aodv_addr addr);

/* The longest match, valid or not, as the host's table would find it. */
struct route *external_route(const struct aodv_node *node, struct aodv_addr addr);
/* The length of the prefix that a reply offers. False if it is wider than what is accepted. */
bool external_reply_length(const struct aodv_node *node, const struct aodv_message *reply,
                           uint8_t *length);
void external_mark_reply(struct aodv_message *reply, uint8_t length);
/* A trusted route has come for an address: doubted ones that are narrower must not hide it. */
void external_drop_doubted(struct aodv_node *node, struct aodv_addr addr, uint8_t length);

/* For a network with no valid route: has the host send its packets to the engine if it is accepted
 * or has an entry, and forget it otherwise. */
void external_export_fallback(struct aodv_node *node, struct aodv_prefix prefix, bool in_table);
/* Brings routes and the host's table into line with the config and the host's own routes. */
void external_review(struct aodv_node *node);
void external_reconfigured(struct aodv_node *node, const struct aodv_config *before);
void external_make_room(struct aodv_node *node);
void external_remove_fallbacks(struct aodv_node *node);

#endif
