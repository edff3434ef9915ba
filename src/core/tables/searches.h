/*
 * What the node remembers of requests: which floods it has handled (RFC 3561
 * 6.5), and how each originator's search for each destination has gone.
 */
#ifndef AODVD_CORE_TABLES_SEARCHES_H
#define AODVD_CORE_TABLES_SEARCHES_H

#include "core/node/node.h"

extern const struct module searches_module;

/* Both are for requests and flooded replies. A later copy is no duplicate if it can go much further
 * than the one before, or came by a clearly cheaper way. seen_insert is false for a duplicate. */
bool seen_contains(const struct aodv_node *node, const struct aodv_message *msg);
bool seen_insert(struct aodv_node *node, const struct aodv_message *msg);
/* If a neighbor passes on a request that this node has sent, that times one hop. Returns the time,
 * or 0 if the message is no such echo. */
aodv_time seen_echo(struct aodv_node *node, const struct aodv_message *msg);

void search_note_sent(struct aodv_node *node, const struct aodv_message *msg, bool relayed);
const struct aodv_search *search_find(const struct aodv_node *node, struct aodv_addr origin,
                                      struct aodv_addr dest);
/* Whether a policy sent its last request, to get away from a route that loses data. */
bool search_is_evasive(const struct aodv_node *node, struct aodv_addr origin,
                       struct aodv_addr dest);
/*
 * Whether the originator says, or shows by asking for so long, that it has had no
 * answer it trusts: as of its last request, or counting one that arrives now.
 */
bool search_is_insistent(const struct aodv_node *node, struct aodv_addr origin,
                         struct aodv_addr dest);
bool search_will_be_insistent(const struct aodv_node *node, const struct aodv_message *request);
/* A request with AODV_TRAIT_ONE_HOP asks this node alone for what only the destination may answer.
 * So any reply for that pair that went out from here would be a lie, and for a time none does. */
void search_note_one_hop_request(struct aodv_node *node, const struct aodv_message *request);
/* Notes a reply about another node that is about to be sent. False if it must not be. */
bool search_note_reply(struct aodv_node *node, const struct aodv_message *reply, bool doubted);

#endif
