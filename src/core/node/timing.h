/*
 * How long things take in this mesh. The engine's waits for anything beyond one link come from
 * here, and so do the policies'. link/round_trip.h has those for one link.
 *
 * All follow from one measured figure, the time for a hop. On a slow radio they grow far past the
 * defaults of RFC 3561, which assume 40 ms.
 */
#ifndef AODVD_CORE_NODE_TIMING_H
#define AODVD_CORE_NODE_TIMING_H

#include "core/node/node.h"

extern const struct module timing_module;

/* Forgets the measured time for one hop. */
void timing_reset(struct aodv_node *node);
/* Takes in one measurement of the time for a hop: one way, with its share of the jitter. */
void timing_note_hop(struct aodv_node *node, aodv_time sample);
/* The same from a unicast and its answer. */
void timing_note_exchange(struct aodv_node *node, aodv_time took);
/* A hop that is this slow has been seen, though the usual one may be fast. */
void timing_note_slow_hop(struct aodv_node *node, aodv_time hop_time);
bool timing_is_measured(const struct aodv_node *node);

/* See aodv_wait(). */
aodv_time timing_wait(const struct aodv_node *node, aodv_time at_least, unsigned hops);
/* The wait for a reply to a request with this TTL, and to a network-wide one. */
aodv_time timing_ring(const struct aodv_node *node, unsigned ttl);
aodv_time timing_flood(const struct aodv_node *node);
/* The time in which a flood advances by one hop, at most. */
aodv_time timing_flood_hop(const struct aodv_node *node);

/* NET_TRAVERSAL_TIME and PATH_DISCOVERY_TIME, or more if hops are slow. */
aodv_time timing_traversal(const struct aodv_node *node);
aodv_time timing_search_memory(const struct aodv_node *node);
/* By now a request has been across the mesh and back. Whatever comes later belongs to another
 * search, and a search that has had no trusted reply by now is unlikely to get one. */
aodv_time timing_round(const struct aodv_node *node);
/* The same, were every hop to take this long. */
aodv_time timing_round_at(const struct aodv_node *node, aodv_time hop_time);
/* Replies to one request arrive within this time of each other. It is shorter than a round, so two
 * requests that are further apart than this show that the first went unanswered. */
aodv_time timing_reply_spread(const struct aodv_node *node);
/* Two rounds: nothing that a search has set off is still on its way. */
aodv_time timing_quiet(const struct aodv_node *node);
/* Copies of a flood that this node has passed on can come back to it for this long, plus the time
 * that the copies say they have waited. */
aodv_time timing_stray_copies(const struct aodv_node *node);
/* What a relay adds to that waiting time because its hop is slower than the RFC assumes. */
aodv_time timing_hop_excess(const struct aodv_node *node);

/*
 * Call this first in each step, with the time at which the first timer was due. If the host is
 * very late, this node has stalled, and its neighbors' answers are waiting in its sockets.
 */
void timing_note_wakeup(struct aodv_node *node, aodv_time due);
/* When the last stall ended. No timer fires until a moment after. */
aodv_time timing_stalled_until(const struct aodv_node *node);

#endif
