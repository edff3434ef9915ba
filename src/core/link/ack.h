/*
 * Messages that are repeated until the neighbor acknowledges them (RFC 3561 6.8). Each exchange
 * also measures the link.
 *
 * A RREP-ACK does not say what it acknowledges, so aodvd adds an extension with an ID and a
 * timestamp, which other aodvd nodes echo.
 */
#ifndef AODVD_CORE_LINK_ACK_H
#define AODVD_CORE_LINK_ACK_H

#include "core/link/pace.h"

extern const struct module ack_module;

enum ack_purpose {
    ACK_NONE,
    ACK_CHECK, /* a link check */
    ACK_REPLY, /* a RREP, which plain AODV nodes acknowledge too */
    ACK_OTHER,
};

/* One try has gone unanswered. */
struct ack_miss {
    enum ack_purpose purpose;
    aodv_time since; /* the first try */
    unsigned tries;
    bool final; /* no other try follows. A check of a neighbor that `answers` never ends so */
};

typedef void ack_missed_fn(struct aodv_node *node, struct neighbor *to, struct ack_miss miss);

void ack_init(struct aodv_node *node, struct neighbor *neighbor);
/* Gives up on all that the neighbor has not acknowledged, with no callback. */
void ack_forget(struct aodv_node *node, struct neighbor *neighbor);
/* How long the oldest message to this neighbor has gone unacknowledged; 0 if none has. */
aodv_time ack_longest_wait(const struct aodv_node *node, const struct neighbor *neighbor);

/* Both are false, and send nothing, if there is no room for one more message. */
bool ack_send(struct aodv_node *node, struct neighbor *to, const struct aodv_message *msg,
              ack_missed_fn *missed);
bool ack_send_check(struct aodv_node *node, struct neighbor *to, const struct aodv_message *check,
                    enum check_form form, ack_missed_fn *missed);
/* Ends the wait for the oldest message with this purpose. False if there is none. */
bool ack_settle(struct aodv_node *node, struct neighbor *from, enum ack_purpose purpose);

/* Whether a message has aodvd's extension, and is meant for this node to acknowledge. */
bool ack_has_id(const struct aodv_node *node, const struct aodv_message *msg);
/* Acknowledges a message if it asks. */
void ack_answer(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg);
/* Whether a message with an ID has come before. */
bool ack_is_repeat(struct neighbor *from, const struct aodv_message *msg);
/* Takes a RREP-ACK, and says what it acknowledged: ACK_OTHER if this node no longer waits for it,
 * and ACK_NONE if it shows nothing. */
enum ack_purpose ack_receive(struct aodv_node *node, struct neighbor *from,
                             const struct aodv_message *ack);

#endif
