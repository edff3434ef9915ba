/*
 * Actions after a reboot (RFC 3561 6.13).
 *
 * Neighbors may still route through a node that has forgotten everything, so it
 * must not learn a route from their tables. The RFC has it keep silent for
 * DELETE_PERIOD. By default it is only cautious for that long: it sets the D flag,
 * answers for itself alone, and takes only replies to requests that it has sent
 * since. Those come from the destination, with a number that no old route has.
 */
#ifndef AODVD_CORE_TABLES_REBOOT_H
#define AODVD_CORE_TABLES_REBOOT_H

#include "core/tables/route.h"

extern const struct module reboot_module;

/*
 * Starts the cautious time; call it when the node gets its first interface. Copies of a flood that
 * the node passed on before it rebooted may still come back, and would give it a route through a
 * neighbor that routes through it. So until those have died out, after timing_stray_copies(), it
 * believes only what a neighbor says of itself, and starts no discovery.
 */
void reboot_begin(struct aodv_node *node);
/* When the node may start to search; AODV_NEVER before reboot_begin(). */
aodv_time reboot_ready_at(const struct aodv_node *node);
bool reboot_is_cautious(const struct aodv_node *node);
/* A neighbor has sent data that this node has no route for. */
void reboot_note_stray_packet(struct aodv_node *node, bool has_seq);
bool reboot_may_send(const struct aodv_node *node, const struct aodv_message *msg, bool relayed);
bool reboot_may_believe(const struct aodv_node *node, const struct aodv_message *msg);
/*
 * Whether a flood that came from `from`, and did not improve `route`, may still be passed on.
 *
 * Let B route to D through N, and let N reboot. A flood from D reaches B by another way, and B
 * keeps its route. If B passed the flood on, N would take it for news and route to D through B: a
 * loop. So B passes it on only if its next hop is the flood's sender or D itself, or if its route
 * is so new that a next hop that has rebooted since would still ignore the flood.
 */
bool reboot_may_pass_outdated(const struct aodv_node *node, const struct route *route,
                              const struct neighbor *from);

#endif
