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
#ifndef AODVD_CORE_PROTOCOL_GATEWAY_H
#define AODVD_CORE_PROTOCOL_GATEWAY_H

#include "core/tables/route.h"

extern const struct module gateway_module;

/* The length of the prefix that a reply offers. False if it is wider than what is accepted. */
bool gateway_reply_length(const struct aodv_node *node, const struct aodv_message *reply,
                          uint8_t *length);
/* A trusted route has come for an address: doubted ones that are narrower must not hide it. */
void gateway_drop_doubted(struct aodv_node *node, struct aodv_addr addr, uint8_t length);

/* Brings routes and the host's table into line with the config and the host's own routes. */
void gateway_review(struct aodv_node *node);
void gateway_reconfigured(struct aodv_node *node, const struct aodv_config *before);
/* Takes the host's own routes, and withdraws what they no longer reach. */
void gateway_set_local_routes(struct aodv_node *node, const struct aodv_prefix *routes,
                              size_t count);
void gateway_remove_fallbacks(struct aodv_node *node);

#endif
