/*
 * Counts data packets by source and destination, and takes samples of them, with eBPF programs on
 * the mesh's interfaces. bpf/meter.c is where those begin.
 *
 * It needs CAP_BPF and CAP_NET_ADMIN. A build without libbpf has absent.c in place of meter.c.
 */
#ifndef AODVD_LINUX_METER_METER_H
#define AODVD_LINUX_METER_METER_H

#include "linux/links.h"
#include "linux/meter/maps.h"
#include "wire/traffic.h"

struct meter;

struct meter_link {
    const struct link_info *info;
    struct aodv_addr addr; /* this node's */
};

/* Packets as they are on the wire, where the fragments of a datagram count as one. The counts wrap,
 * and start again once a flow has been idle for 15 s or more. */
struct meter_counts {
    uint32_t sent, arrived;
};

typedef void meter_flow_fn(void *sink, const struct aodv_flow_key *flow,
                           struct meter_counts counts);
typedef void meter_sample_fn(void *sink, const struct aodv_flow_key *flow,
                             struct aodv_sample sample);

typedef void meter_conflict_fn(void *sink, unsigned link, const struct ether_addr *mac);

/* -ENOSYS in a build without libbpf. */
int meter_open(struct meter **meter, enum family family);
/* Accepts NULL. */
void meter_close(struct meter *meter);
/* Replaces the list of up to METER_MAX_LINKS links. Counts are kept. */
int meter_watch(struct meter *meter, const struct meter_link *links, size_t count);

/* Visits one flow if it exists, or all if `only` is NULL. */
int meter_read_flows(struct meter *meter, const struct aodv_flow_key *only, meter_flow_fn *visit,
                     void *sink);
/* Forgets idle flows and their secrets, if that is due. Call it after reading all flows. */
int meter_expire(struct meter *meter, aodv_time now);

/* At first it takes none. */
int meter_set_sampling(struct meter *meter, bool takes_samples);
int meter_set_secret(struct meter *meter, const struct aodv_flow_key *flow,
                     const uint8_t secret[AODV_KEY_SIZE]);
/* Visits the samples taken since the last call, in order. */
void meter_read_samples(struct meter *meter, meter_sample_fn *visit, void *sink);
/* How many were not read in time. */
uint32_t meter_samples_lost(const struct meter *meter);

/* The meter also does the job of linux/conflict.h, for IPv4. This descriptor is readable when a
 * broadcast has come from this node's own address. */
int meter_conflicts_fd(const struct meter *meter);
void meter_read_conflicts(struct meter *meter, meter_conflict_fn *visit, void *sink);

#endif
