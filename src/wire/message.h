/*
 * Control messages, between bytes and struct aodv_message (RFC 3561 5 and 9).
 * aodv_encode() and the functions on extensions are in aodvd/policy.h.
 */
#ifndef AODVD_WIRE_MESSAGE_H
#define AODVD_WIRE_MESSAGE_H

#include "wire/addr.h"
#include "wire/numbers.h"

#define MAX_UNREACHABLE 255
/* A sequence number that says nothing about its owner. Other implementations send it when they
 * know none, and so must any node that speaks in another's name. */
#define SEQ_UNSTATED 0

/*
 * Fills in all of `msg` but its envelope, which it zeroes. A RERR's list goes to
 * `unreachable`. Returns NULL, or what is wrong.
 */
const char *message_decode(const uint8_t *wire, size_t size, enum family family,
                           struct aodv_message *msg,
                           struct aodv_unreachable unreachable[MAX_UNREACHABLE]);

/* The kind of a message of RFC 3561; AODV_KIND_OTHER for other types. */
enum aodv_kind message_kind(const struct aodv_message *msg);

/* The node that a request or reply is a way to: the originator, or the destination. */
struct aodv_addr message_subject(const struct aodv_message *msg);
/* Marks a reply as a route to the network of this length around its destination. */
void reply_set_prefix_length(struct aodv_message *reply, uint8_t length);
/* How long policies have postponed a flood on its way so far. Setting fails if there is no room. */
aodv_time message_waited(const struct aodv_message *msg);
bool message_set_waited(struct aodv_message *msg, aodv_time total);

/* Checks a run of extensions and stores it in `msg`. Returns NULL, or what is wrong. */
const char *extensions_decode(const uint8_t *wire, size_t size, struct aodv_message *msg);

#endif
