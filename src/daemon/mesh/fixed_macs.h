/*
 * The neighbors' addresses that a policy has fixed, as entries of the kernel's ARP table that ARP
 * cannot change. Each active port has the list of those that it should have. An entry that the
 * operator has fixed always stays as it is.
 */
#ifndef AODVD_DAEMON_MESH_FIXED_MACS_H
#define AODVD_DAEMON_MESH_FIXED_MACS_H

#include "daemon/mesh/ports.h"

/* As fix_link_address in struct aodv_host. After a failure, which is logged, the caller should plan
 * a refresh. */
bool fixed_macs_set(struct ports *ports, struct rtnl *rtnl, struct aodv_next_hop neighbor,
                    const uint8_t *address, size_t size);
/* Whether news of an entry calls for a refresh. */
bool fixed_macs_disturbed_by(const struct ports *ports, const struct arp_entry *entry);
/* Makes the kernel's entries match the lists. With no active port, that removes all of ours, those
 * of an earlier run too. Returns 0 or a negative errno. */
int fixed_macs_refresh(const struct ports *ports, struct rtnl *rtnl);

#endif
