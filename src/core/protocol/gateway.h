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
 *
 * A connection through NAT breaks if its gateway changes, and routes expire whenever it rests. So a
 * reply names its gateway, and each node on the way keeps to that one: it takes another's reply
 * only once a search has gone on for as long as a whole flood, or if a policy has found that data
 * is lost.
 */
#ifndef AODVD_CORE_PROTOCOL_GATEWAY_H
#define AODVD_CORE_PROTOCOL_GATEWAY_H

#include "core/tables/route.h"

extern const struct module gateway_module;

/* Makes a reply offer a network that this node announces. */
void gateway_describe(const struct aodv_node *node, struct aodv_message *reply,
                      struct aodv_prefix network);
/* Whether a reply is from another gateway than the one kept, which may yet answer. */
bool gateway_is_unwelcome(const struct aodv_node *node, const struct aodv_message *reply,
                          uint8_t length);
/* The route has just been made from this reply. */
void gateway_keep(struct aodv_node *node, const struct route *route,
                  const struct aodv_message *reply);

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
void gateway_withdraw_all(struct aodv_node *node);
void gateway_remove_fallbacks(struct aodv_node *node);

#endif
