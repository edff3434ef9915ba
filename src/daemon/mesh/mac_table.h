/*
 * The link-layer addresses of neighbors on one link. Each port keeps a copy of the kernel's ARP
 * table in one, by its news. Asking the kernel at each use would take the rtnetlink lock, which
 * another program may hold for long.
 */
#ifndef AODVD_DAEMON_MESH_MAC_TABLE_H
#define AODVD_DAEMON_MESH_MAC_TABLE_H

#include <aodvd/policy.h>

#include <net/ethernet.h>

/* As many as the kernel keeps by default. */
#define MAC_TABLE_LIMIT 1024

/* Zeroed at first. */
struct mac_table {
    struct mac_entry {
        struct aodv_addr addr;
        struct ether_addr mac;
    } * entries; /* the one with the oldest news first */
    size_t count, room;
};

/* With `mac` NULL, removes the address. A full table drops its first entry. */
void mac_table_set(struct mac_table *table, struct aodv_addr addr, const struct ether_addr *mac);
/* NULL if it is not known. */
const struct ether_addr *mac_table_get(const struct mac_table *table, struct aodv_addr addr);
void mac_table_clear(struct mac_table *table);

#endif
