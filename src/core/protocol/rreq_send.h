/*
 * Sending route requests: this node's own (RFC 3561 6.3), and passing on those of others (6.5).
 */
#ifndef AODVD_CORE_PROTOCOL_RREQ_SEND_H
#define AODVD_CORE_PROTOCOL_RREQ_SEND_H

#include "core/tables/route.h"

struct rreq_wish {
    struct aodv_addr dest;
    uint8_t ttl;
    bool fresher;   /* there is a valid route, and only the destination may offer a newer one */
    bool reroute;   /* the valid route has a troubled link */
    bool insistent; /* relays should pass on replies that they doubt */
};

void rreq_originate(struct aodv_node *node, struct rreq_wish wish);
/* `route` is this node's entry for the destination, or NULL. */
void rreq_pass_on(struct aodv_node *node, const struct aodv_message *rreq,
                  const struct route *route);

/* Gives a request AODV_TRAIT_REROUTE. */
void rreq_mark_reroute(struct aodv_message *rreq);
/* Whether the request asks for a sequence number. */
bool rreq_asks_seq(const struct aodv_message *rreq);
/* Whether no node but the destination should answer, whatever the request's D flag says. */
bool rreq_needs_destination(const struct aodv_node *node, const struct aodv_message *rreq,
                            const struct route *route);

#endif
