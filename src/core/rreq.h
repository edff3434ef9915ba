/*
 * Route requests: sending them (RFC 3561 6.3), and handling those of others (6.5).
 */
#ifndef AODVD_CORE_RREQ_H
#define AODVD_CORE_RREQ_H

#include "core/neighbor.h"

struct rreq_wish {
    struct aodv_addr dest;
    uint8_t ttl;
    bool fresher;   /* there is a valid route, and only the destination may offer a newer one */
    bool insistent; /* relays should pass on replies that they doubt */
};

void rreq_originate(struct aodv_node *node, struct rreq_wish wish);
void rreq_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rreq);

#endif
