/*
 * Tells the engine of neighbors that the link layer cannot reach: those that do not answer ARP, and
 * those that have stopped acknowledging 802.11 frames.
 */
#ifndef AODVD_DAEMON_MESH_LINK_MONITOR_H
#define AODVD_DAEMON_MESH_LINK_MONITOR_H

#include "daemon/mesh/ports.h"

struct link_monitor {
    const struct ports *ports;
    struct rtnl *rtnl;
    struct log *log;

    bool has_traffic; /* since the radios were last polled */
    aodv_time next_poll;
};

void link_monitor_arp_failed(const struct link_monitor *monitor, struct aodv_node *node,
                             struct aodv_next_hop neighbor);
/* A radio learns of a lost neighbor only by sending to it, so an idle node polls none. */
void link_monitor_note_traffic(struct link_monitor *monitor);
/* Does nothing unless a poll is due. */
void link_monitor_poll_radios(struct link_monitor *monitor, struct aodv_node *node, aodv_time now);

#endif
