/*
 * Asks neighbors' kernels, by ARP or neighbor discovery, whether they are there. A kernel answers,
 * and forwards, while its daemon is stalled; so the answer tells a stall from a broken link.
 */
#ifndef AODVD_DAEMON_MESH_PROBER_H
#define AODVD_DAEMON_MESH_PROBER_H

#include "daemon/mesh/mac_table.h"
#include "linux/arp.h"

/* The probes on one link that await an answer. Beyond this many, the oldest is forgotten. */
#define MAX_PROBES 16

/* Zeroed at first. */
struct prober {
    struct aodv_addr asked[MAX_PROBES]; /* the oldest first */
    size_t count;
};

/* `fd` is from arp_open() or ndp_open(). Returns 0 or a negative errno. */
int prober_ask(struct prober *prober, int fd, const struct link_info *link,
               const struct mac_table *macs, struct aodv_addr addr);
/* True if the claim answers a probe, which is then no longer awaited. */
bool prober_take_answer(struct prober *prober, const struct mac_table *macs,
                        const struct arp_claim *claim);

#endif
