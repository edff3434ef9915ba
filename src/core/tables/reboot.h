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

/* The node has its first interface. For timing_stray_copies() it learns nothing at second hand. */
void reboot_begin(struct aodv_node *node);
/* When the node may start to search; AODV_NEVER before reboot_begin(). */
aodv_time reboot_ready_at(const struct aodv_node *node);
bool reboot_is_cautious(const struct aodv_node *node);
/* A neighbor has sent data that this node has no route for. */
void reboot_note_stray_packet(struct aodv_node *node, bool has_seq);
bool reboot_may_send(const struct aodv_node *node, const struct aodv_message *msg, bool relayed);
bool reboot_may_believe(const struct aodv_node *node, const struct aodv_message *msg);
/*
 * Whether a flood that did not improve `route` may be passed on. Others will route
 * through this node, whose own route does not follow the flood, and must not lead
 * through a node that has rebooted since and would now take the flood for news.
 */
bool reboot_may_pass_outdated(const struct aodv_node *node, const struct route *route,
                              const struct neighbor *from);

#endif
