/*
 * Has the kernel count the data packets of each flow on the mesh's interfaces, and hands the counts
 * to the engine.
 */
#ifndef AODVD_DAEMON_MESH_FLOW_COUNTERS_H
#define AODVD_DAEMON_MESH_FLOW_COUNTERS_H

#include "daemon/mesh/attachment.h"
#include "daemon/support/log.h"
#include "linux/flows.h"

struct flow_counters {
    const struct attachment *attachment;
    struct log *log;

    struct flows table;
    bool stale;   /* the rules are for other interfaces than are attached now */
    unsigned tun; /* as the rules have it */
};

/* Returns 0 or a negative errno. */
int flow_counters_open(struct flow_counters *counters);
void flow_counters_close(struct flow_counters *counters);
/* The attachment has changed, so the next refresh must replace the rules. */
void flow_counters_invalidate(struct flow_counters *counters);
/* `tun` is as for flows_watch(). Returns 0 or a negative errno. */
int flow_counters_refresh(struct flow_counters *counters, unsigned tun);
/* As read_flows in struct aodv_host. A failure is logged. */
void flow_counters_read(struct flow_counters *counters, struct aodv_node *node,
                        const struct aodv_flow_key *only);

#endif
