/*
 * Unicasts that are repeated until the neighbor acknowledges them (RFC 3561 6.8).
 *
 * A RREP-ACK does not say what it acknowledges, so aodvd adds an extension with an ID and a
 * timestamp, which other aodvd nodes echo.
 */
#ifndef AODVD_CORE_LINK_ACK_H
#define AODVD_CORE_LINK_ACK_H

#include "core/tables/neighbors.h"

extern const struct module ack_module;

enum ack_purpose {
    ACK_NONE,
    ACK_CHECK, /* a link check */
    ACK_REPLY, /* a RREP, which plain AODV nodes acknowledge too */
    ACK_OTHER,
};

typedef void ack_failed_fn(struct aodv_node *node, struct neighbor *to, enum ack_purpose purpose);

void ack_init(struct aodv_node *node, struct neighbor *neighbor);
/* Gives up on all that the neighbor has not acknowledged, with no callback. */
void ack_forget(struct aodv_node *node, struct neighbor *neighbor);
/* A generous bound on the time that the neighbor takes to answer. */
aodv_time ack_patience(const struct aodv_node *node, const struct neighbor *neighbor);

/* False, and nothing is sent, if too many messages wait already. A check always has room. */
bool ack_send(struct aodv_node *node, struct neighbor *to, const struct aodv_message *msg,
              enum ack_purpose purpose, ack_failed_fn *failed);
/* Ends the wait for the oldest message with this purpose. False if there is none. */
bool ack_settle(struct aodv_node *node, struct neighbor *from, enum ack_purpose purpose);

/* Whether a message has aodvd's extension. */
bool ack_has_id(const struct aodv_message *msg);
/* Acknowledges a message if it asks. False if it is a repeat of one that was acknowledged before.
 */
bool ack_answer(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg,
                bool may_repeat);
/* Takes a RREP-ACK, and says what it acknowledged. `timely`: it shows that the link works now, even
 * if this node had given up on its message. */
enum ack_purpose ack_receive(struct aodv_node *node, struct neighbor *from,
                             const struct aodv_message *ack, bool *timely);

#endif
