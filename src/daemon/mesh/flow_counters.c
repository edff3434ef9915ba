#include "daemon/mesh/flow_counters.h"

#include <string.h>

struct reading {
    struct aodv_node *node;
    struct aodv_addr broadcast;
};

int flow_counters_open(struct flow_counters *counters)
{
    return flows_open(&counters->table);
}

void flow_counters_close(struct flow_counters *counters)
{
    flows_close(&counters->table);
}

void flow_counters_invalidate(struct flow_counters *counters)
{
    counters->stale = true;
}

int flow_counters_refresh(struct flow_counters *counters, unsigned tun)
{
    const struct attachment *attachment = counters->attachment;

    if (!counters->stale && tun == counters->tun)
        return 0;

    int result = flows_watch(&counters->table, attachment->interfaces, attachment->count, tun);
    if (result < 0)
        return result;
    counters->stale = false;
    counters->tun = tun;
    return 0;
}

static void take_flow(void *sink, const struct aodv_flow_key *flow, uint64_t packets)
{
    const struct reading *reading = sink;

    if (addr_is_unicast(flow->source) && addr_is_unicast(flow->dest) &&
        !aodv_addr_equal(flow->dest, reading->broadcast))
        aodv_node_flow(reading->node, flow, packets);
}

void flow_counters_read(struct flow_counters *counters, struct aodv_node *node,
                        const struct aodv_flow_key *only)
{
    struct reading reading = {node, subnet_broadcast(counters->attachment->prefix)};
    int result = flows_read(&counters->table, only, take_flow, &reading);

    if (result < 0)
        log_warning(counters->log, "cannot read the flow counters: %s", strerror(-result));
}
