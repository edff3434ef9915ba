/*
 * Has the kernel count the data packets of each flow on the mesh's interfaces and take samples of
 * them, and hands both to the engine.
 *
 * That is the job of the eBPF meter. Where the build, the kernel or the daemon's privileges do not
 * allow one, nftables counts instead, and there are no samples.
 */
#ifndef AODVD_DAEMON_MESH_FLOW_COUNTERS_H
#define AODVD_DAEMON_MESH_FLOW_COUNTERS_H

#include "base/table.h"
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
    aodv_time check_at; /* whether another program has changed it */
    /* Packets that it has missed, because they left by the TUN device. By flow. */
    struct aodv_table uncounted;
    bool miscounts; /* see aodv_self.miscounts */
};

/* Returns 0 or a negative errno. */
int flow_counters_open(struct flow_counters *counters, struct aodv_node *node);
void flow_counters_close(struct flow_counters *counters);
/* Returns 0 or a negative errno. */
int flow_counters_refresh(struct flow_counters *counters);
/* Call this for a packet that the daemon releases, if netfilter has not seen it leave by the mesh.
 */
void flow_counters_note_release(struct flow_counters *counters, const struct aodv_packet *packet);
/* Starts or stops taking samples, as the engine's policies want. A refresh does this too. */
void flow_counters_follow_policies(struct flow_counters *counters);

/* As read_flows, read_samples and set_flow_secret in struct aodv_host. A failure is logged. */
void flow_counters_read(struct flow_counters *counters, const struct aodv_flow_key *only);
void flow_counters_read_samples(struct flow_counters *counters);
void flow_counters_set_secret(struct flow_counters *counters, const struct aodv_flow_key *flow,
                              const uint8_t secret[AODV_KEY_SIZE]);

#endif
