/*
 * How long things take in this mesh. Every wait in the engine that is not a parameter of RFC 3561
 * has its name and its reason here.
 */
#ifndef AODVD_CORE_NODE_TIMING_H
#define AODVD_CORE_NODE_TIMING_H

#include "core/node/node.h"

/* Forgets the measured time for one hop. */
void timing_reset(struct aodv_node *node);
/* Takes in one measurement of the time for one hop, one way. */
void timing_note_hop(struct aodv_node *node, aodv_time sample);

/* The wait for a reply to a request with this TTL, and to a network-wide one. */
aodv_time timing_ring(const struct aodv_node *node, unsigned ttl);
aodv_time timing_flood(const struct aodv_node *node);

/* By now a request has been across the mesh and back. Whatever comes later belongs to another
 * search, and a search that has had no trusted reply by now is unlikely to get one. */
aodv_time timing_round(const struct aodv_node *node);
/* Replies to one request arrive within this time of each other. It is shorter than a round, so two
 * requests that are further apart than this show that the first went unanswered. */
aodv_time timing_reply_spread(const struct aodv_node *node);
/* Two rounds: nothing that a search has set off is still on its way. */
aodv_time timing_quiet(const struct aodv_node *node);
/* Copies of a flood that this node has passed on can come back to it for this long. */
aodv_time timing_stray_copies(const struct aodv_node *node);

#endif
