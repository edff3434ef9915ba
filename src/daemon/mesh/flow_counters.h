/*
 * Has the kernel count the data packets of each flow on the mesh's interfaces and take samples of
 * them, and hands both to the engine.
 *
 * That is the job of the eBPF meter. Where the build, the kernel or the daemon's privileges do not
 * allow one, nftables counts instead, and there are no samples.
 */
#ifndef AODVD_DAEMON_MESH_FLOW_COUNTERS_H
#define AODVD_DAEMON_MESH_FLOW_COUNTERS_H

#include "daemon/mesh/ports.h"
#include "linux/flows.h"
#include "linux/meter/meter.h"

struct flow_counters {
    struct ports *ports;
    const struct aodv_config *config;
    struct log *log;

    struct aodv_node *node;
    struct meter *meter;
    struct event *conflicts;   /* the meter's news of them, which go to the ports */
    struct aodv_text no_meter; /* why there is none */
    bool has_warned;

    struct flows table; /* nftables; open only if there is no meter */
    bool stale;         /* its rules are for other interfaces than are attached now */
    unsigned tun;       /* as its rules have it */
};

/* Returns 0 or a negative errno. */
int flow_counters_open(struct flow_counters *counters, struct aodv_node *node);
void flow_counters_close(struct flow_counters *counters);
/* The attachment has changed, so the next refresh must replace the rules. */
void flow_counters_invalidate(struct flow_counters *counters);
/* `tun` is as for flows_watch(). Returns 0 or a negative errno. */
int flow_counters_refresh(struct flow_counters *counters, unsigned tun);
/* Starts or stops taking samples, as the engine's policies want. A refresh does this too. */
void flow_counters_follow_policies(struct flow_counters *counters);

/* As read_flows, read_samples and set_flow_secret in struct aodv_host. A failure is logged. */
void flow_counters_read(struct flow_counters *counters, const struct aodv_flow_key *only);
void flow_counters_read_samples(struct flow_counters *counters);
void flow_counters_set_secret(struct flow_counters *counters, const struct aodv_flow_key *flow,
                              const uint8_t secret[AODV_KEY_SIZE]);

#endif
