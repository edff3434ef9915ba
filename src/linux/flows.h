/*
 * Counts data packets by source and destination, in the kernel, with nftables:
 *
 *   table ip aodvd_flows {
 *       set flows { type ipv4_addr . ipv4_addr; size 8192; flags dynamic; timeout 30s }
 *       chain leaving  { hook postrouting; SKIP; oifname LINK COUNT }
 *       chain arriving { hook prerouting; SKIP; iifname LINK ip daddr OWN COUNT;
 *                        ip daddr MESH return; iifname LINK ip daddr ANNOUNCED COUNT }
 *   }
 *
 * COUNT is `update @flows { ip saddr . ip daddr counter } return`. SKIP returns for control
 * messages, and for all fragments but the first, because some hooks see a datagram whole and others
 * in pieces. Both hooks are on the wire's side of NAT, so that all nodes see the same addresses.
 *
 * Operators save `nft list ruleset` and load it later, and this table is in that. So it names links
 * by name, has no owner, and does no harm if it is loaded twice. The daemon makes it anew whenever
 * it finds it changed.
 */
#ifndef AODVD_LINUX_FLOWS_H
#define AODVD_LINUX_FLOWS_H

#include "wire/addr.h"
#include "wire/traffic.h"

#include <net/if.h>

#define FLOWS_MAX_LINKS 16
#define FLOWS_MAX_ENDS 64

/* What to count. Zero it first, since it is compared as bytes. */
struct flows_plan {
    char links[FLOWS_MAX_LINKS][IF_NAMESIZE];
    struct aodv_prefix mesh;
    struct aodv_prefix ends[FLOWS_MAX_ENDS]; /* the node's own addresses, and what it announces */
    uint8_t link_count, end_count;
};

struct flows {
    enum family family;
    struct mnl_socket *socket;
    uint32_t seq;
    struct flows_plan plan;
    uint64_t rules; /* a digest of those that were made for the plan; 0 if none were */
};

typedef void flow_visit_fn(void *sink, const struct aodv_flow_key *flow, uint64_t packets);

int flows_open(struct flows *flows, enum family family);
/* Also removes the table. */
void flows_close(struct flows *flows);
/* Makes the table anew in one step, unless it is as this plan wants. Its counts then restart. */
int flows_watch(struct flows *flows, const struct flows_plan *plan);
/* Visits one flow if it exists, or all if `only` is NULL. */
int flows_read(struct flows *flows, const struct aodv_flow_key *only, flow_visit_fn *visit,
               void *sink);

#endif
