/*
 * Whether the link to each neighbor works (RFC 3561 6.8 to 6.10).
 *
 * A link that carries data is checked with a RREQ to the neighbor for its own address: aodvd
 * acknowledges it, and plain AODV nodes reply. A few unanswered tries make the link *suspect*. Its
 * routes then look for another way, but go on forwarding, so a false alarm costs a search and no
 * packet. Only a longer silence loses the link.
 * - While the neighbor's kernel answers ARP, or the radio delivers frames, an unanswered check is
 *   excused for 3 s.
 * - The link is suspect once more tries go unanswered than its loss explains: 3 to 16, or as few as
 *   6 if more would take over a second; twice that if the neighbor is still heard.
 * - It is lost when 3 more go unanswered and the silence has lasted 0.4 s; longer on a slow link,
 *   where a check may wait behind data.
 * - It is lost at once if ARP fails, or the radio gives up on 2 frames in a row (more on a lossy
 *   link).
 * - A try that the radio has not failed to deliver is no miss at first: see link/radio.h.
 *
 * A neighbor whose kernel answers gets only the first few repeats of a message, since its daemon
 * will find those in its socket. On a link without ARP, a stall looks like a break, so the link
 * stays suspect for 3 s before it is lost. A node that has itself stalled reads its sockets before
 * it runs its timers, and so does not blame its neighbors.
 */
#ifndef AODVD_CORE_LINK_LIVENESS_H
#define AODVD_CORE_LINK_LIVENESS_H

#include "core/tables/neighbors.h"

void link_check(struct aodv_node *node, struct neighbor *neighbor);
/* Sends a unicast, and repeats it until it is acknowledged if it is `reliable`. */
void link_send(struct aodv_node *node, struct neighbor *to, struct aodv_message *msg);
/* This many data packets have gone to the neighbor since the last poll. */
void link_used(struct aodv_node *node, struct neighbor *neighbor, uint64_t packets);

/* The neighbor has shown that it hears this node. */
void link_answered(struct aodv_node *node, struct neighbor *neighbor);
/* It has shown so in answer to a check. */
void link_checked_us(struct aodv_node *node, struct neighbor *neighbor);
void link_check_answered(struct aodv_node *node, struct neighbor *neighbor);
/* Its kernel has answered a probe, so data gets through whatever its daemon does. */
void link_alive(struct aodv_node *node, struct neighbor *neighbor);
/* A policy has refused a message. If that was the answer to a check, the neighbor's daemon runs, so
 * its silence is no stall. A node whose certificate is revoked is lost this way. */
void link_note_refusal(struct aodv_node *node, const struct aodv_message *msg);
void link_note_radio(struct aodv_node *node, struct neighbor *neighbor,
                     const struct aodv_link_report *report);
/* The host cannot reach the neighbor at all, as when ARP fails. */
void link_failed(struct aodv_node *node, struct neighbor *neighbor);

/* Makes the neighbor up, unless it is so already. */
void link_set_up(struct aodv_node *node, struct neighbor *neighbor);
void link_lose(struct aodv_node *node, struct neighbor *neighbor, const char *why);
/* The same for the links to an address on every interface. */
void link_lose_all(struct aodv_node *node, struct aodv_addr addr, const char *why);

#endif
