#include "core/engine/samples.h"

#include "core/engine/engine.h"
#include "core/hooks/policies.h"

#include <stdlib.h>
#include <string.h>

/* A relay has two samples of each packet, and aodv_flow_samples() promises 128 packets. */
#define LEAST_KEPT 256
#define KEPT_FOR (6 * AODV_SECOND)
#define FIRST_ROOM 16
#define FLOW_MEMORY (90 * AODV_SECOND)

struct sampled_flow {
    struct aodv_flow_key key;
    struct aodv_sample *samples;
    size_t count, room;
};

struct samples {
    struct aodv_table table; /* in the order of last activity */
    size_t room;             /* of all flows */
};

static void forget(struct aodv_node *node, struct sampled_flow *flow)
{
    node->samples->room -= flow->room;
    free(flow->samples);
    aodv_table_delete(&node->samples->table, flow);
}

static void start(struct aodv_node *node)
{
    /* The limit on room is reached first, so the table never drops an entry by itself. */
    node_table_init(node, &node->samples->table, sizeof(struct aodv_flow_key),
                    sizeof(struct sampled_flow), 2 * MAX_SAMPLES / FIRST_ROOM);
}

static void stop(struct aodv_node *node)
{
    AODV_TABLE_FOREACH(struct sampled_flow, flow, &node->samples->table)
        forget(node, flow);
    table_clear(&node->samples->table);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "sampled_flows", (int64_t)node->samples->table.count);
}

const struct module samples_module = {MODULE_STATE(samples), start, stop, gauges};

static bool grow(struct aodv_node *node, struct sampled_flow *flow)
{
    size_t more = MAX(flow->room, FIRST_ROOM);
    struct sampled_flow *oldest;

    if (flow->room + more > MAX_SAMPLES_PER_FLOW)
        return false;
    while (node->samples->room + more > MAX_SAMPLES &&
           (oldest = aodv_table_next(&node->samples->table, NULL)) != flow)
        forget(node, oldest);

    struct aodv_sample *samples = realloc(flow->samples, (flow->room + more) * sizeof *samples);
    if (!samples)
        return false;
    flow->samples = samples;
    flow->room += more;
    node->samples->room += more;
    return true;
}

/* The oldest quarter goes if it is not needed any more, or if the flow can have no more room. */
static void make_room(struct aodv_node *node, struct sampled_flow *flow)
{
    size_t quarter = flow->count / 4;
    bool is_spare =
        flow->count - quarter >= LEAST_KEPT && node->now - flow->samples[quarter - 1].at > KEPT_FOR;

    if ((!is_spare && grow(node, flow)) || quarter == 0)
        return;
    flow->count -= quarter;
    memmove(flow->samples, flow->samples + quarter, flow->count * sizeof *flow->samples);
}

void aodv_node_sample(struct aodv_node *node, const struct aodv_flow_key *key,
                      struct aodv_sample sample)
{
    struct sampled_flow *flow = aodv_table_put(&node->samples->table, key);

    if (!flow)
        return;
    if (flow->count == flow->room)
        make_room(node, flow);
    if (flow->room == 0) {
        forget(node, flow);
        return;
    }
    sample.at = flow->count > 0 ? MAX(node->now, flow->samples[flow->count - 1].at + 1) : node->now;
    flow->samples[flow->count++] = sample;
}

void samples_read(struct aodv_node *node)
{
    struct sampled_flow *oldest;

    if (node->self.takes_samples && aodv_node_wants_samples(node))
        node->host.read_samples(node->user);
    while ((oldest = aodv_table_next(&node->samples->table, NULL)) &&
           node->now - oldest->samples[oldest->count - 1].at > FLOW_MEMORY)
        forget(node, oldest);
}

const struct aodv_sample *samples_of(const struct aodv_node *node, const struct aodv_flow_key *key,
                                     size_t *count)
{
    const struct sampled_flow *flow = aodv_table_get(&node->samples->table, key);

    *count = flow ? flow->count : 0;
    return flow ? flow->samples : NULL;
}

bool aodv_node_wants_samples(const struct aodv_node *node)
{
    for (size_t i = 0; i < policies_count(node); i++)
        if (policies_at(node, i)->policy->wants_samples)
            return true;
    return false;
}

void aodv_node_set_sampling(struct aodv_node *node, bool takes_samples)
{
    node->self.takes_samples = takes_samples;
}
