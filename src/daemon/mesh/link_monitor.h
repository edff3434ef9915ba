/*
 * Tells the engine what the link layer knows of its neighbors: the radio's counts, and who has
 * failed ARP.
 */
#ifndef AODVD_DAEMON_MESH_LINK_MONITOR_H
#define AODVD_DAEMON_MESH_LINK_MONITOR_H

#include "daemon/mesh/ports.h"

struct link_monitor {
    const struct ports *ports;
    struct rtnl *rtnl;
    struct log *log;
};

/* Reads the kernel's whole ARP table, in case news of it was missed. Returns 0 or a negative errno.
 */
int link_monitor_refresh(struct link_monitor *monitor);
void link_monitor_take_news(struct link_monitor *monitor, struct aodv_node *node,
                            const struct arp_entry *entry);
/* Only from the engine's read_links. */
void link_monitor_read_radios(const struct link_monitor *monitor, struct aodv_node *node);

#endif
