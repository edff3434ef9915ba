/*
 * Replies that a policy doubts. They are kept out of the route table, so they
 * neither end a search nor mask a true reply, until the policy settles its doubt or
 * the search has plainly found nothing better.
 */
#ifndef AODVD_CORE_PROTOCOL_OFFERS_H
#define AODVD_CORE_PROTOCOL_OFFERS_H

#include "core/tables/neighbors.h"

extern const struct module offers_module;

/* `doubters` has a bit for each policy, by its place in the node's list. */
void offer_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *reply,
                   uint32_t doubters);
/* See aodv_settle(). */
void offers_settle(struct aodv_node *node, struct aodv_addr neighbor, struct aodv_addr dest,
                   uint32_t doubter, enum aodv_verdict verdict);
/* Uses the least suspicious reply that this node's own search has had since a time, if any. */
void offers_take_best(struct aodv_node *node, struct aodv_addr dest, aodv_time since);

/* For a reload, which numbers the doubters anew. */
void offers_clear(struct aodv_node *node);

#endif
