#include "core/node/timing.h"

#define MIN_HOP_TIME (AODV_MS / 2)
/* A neighbor can delay its answers at will, and must not stretch the waits without end. */
#define MAX_HOP_TIME (2 * AODV_SECOND)
/* NET_TRAVERSAL_TIME allows for 35 hops each way. Few meshes are that wide, so a round takes this
 * share of it. */
#define ROUNDS_PER_TRAVERSAL 4
#define SPREADS_PER_TRAVERSAL 6
/* The longest way by which a copy of a flood comes back to a node that has passed it on. */
#define STRAY_HOPS 8
/* A timer that fires later than this shows a stall, and not just a busy moment. */
#define STALL_THRESHOLD (20 * AODV_MS)
/* After a stall, input gets this head start over the timers. */
#define CATCH_UP_TIME (5 * AODV_MS)

struct timing {
    bool measured;
    aodv_time slow_hop, slow_hop_until;
    aodv_time stalled_until;
    bool catching_up; /* no timer has been due since */
};

static void start(struct aodv_node *node)
{
    node->timing->stalled_until = LONG_AGO;
}

const struct module timing_module = {MODULE_STATE(timing), start};

static aodv_time traversal_at(const struct aodv_node *node, aodv_time hop_time)
{
    const struct aodv_params *params = node->params;

    return MAX(params->net_traversal_time,
               params->adaptive_timeouts ? 2 * hop_time * params->net_diameter : 0);
}

/* It starts low: a wait that is too short costs an extra ring, and the echoes correct it. */
void timing_reset(struct aodv_node *node)
{
    const struct aodv_params *params = node->params;

    node->timing->measured = false;
    node->self.hop_time = params->node_traversal_time;
    if (params->adaptive_timeouts)
        node->self.hop_time = MIN(node->self.hop_time, (params->broadcast_jitter + AODV_MS) / 4);
}

/* Queues and stalls only ever add time, so a low sample is believed sooner than a high one. */
void timing_note_hop(struct aodv_node *node, aodv_time sample)
{
    aodv_time *hop_time = &node->self.hop_time;

    if (!node->params->adaptive_timeouts)
        return;
    sample = MIN(MAX(sample, MIN_HOP_TIME), MAX_HOP_TIME);
    if (!node->timing->measured || sample < *hop_time / 8)
        *hop_time = sample;
    else
        *hop_time += (MIN(sample, 8 * *hop_time) - *hop_time) / 4;
    node->timing->measured = true;
}

/* A relay holds a request for this long on average, and its reply not at all. */
static aodv_time mean_jitter(const struct aodv_node *node)
{
    return node->params->broadcast_jitter * 3 / 4;
}

void timing_note_exchange(struct aodv_node *node, aodv_time took)
{
    timing_note_hop(node, (took + mean_jitter(node)) / 2);
}

void timing_note_slow_hop(struct aodv_node *node, aodv_time hop_time)
{
    struct timing *timing = node->timing;

    if (hop_time >= timing->slow_hop || node->now >= timing->slow_hop_until) {
        timing->slow_hop = hop_time;
        timing->slow_hop_until = node->now + traversal_at(node, hop_time);
    }
}

bool timing_is_measured(const struct aodv_node *node)
{
    return node->timing->measured;
}

aodv_time timing_wait(const struct aodv_node *node, aodv_time at_least, unsigned hops)
{
    return MAX(at_least, 2 * node->self.hop_time * hops);
}

/* On fast links a relay's jitter is most of a measured hop, and the last node of a ring has none.
 * On slower ones it matters more that the reply may wait for an ARP exchange at every hop. */
static aodv_time ring_correction(const struct aodv_node *node, unsigned ttl)
{
    aodv_time exchange = 2 * node->self.hop_time;

    if (!node->timing->measured || ttl <= 1)
        return 0;
    return exchange < 2 * mean_jitter(node) ? -MIN(exchange, mean_jitter(node)) : exchange * ttl;
}

/* RFC 3561 10, with the measured time for a hop in place of NODE_TRAVERSAL_TIME. A ring that relays
 * pass on will be timed by its echo, and until that comes it keeps to the RFC's value. */
aodv_time timing_ring(const struct aodv_node *node, unsigned ttl)
{
    aodv_time hop_time = ttl > 1 && !node->timing->measured ? node->params->node_traversal_time
                                                            : node->self.hop_time;

    return 2 * hop_time * (ttl + node->params->timeout_buffer) + ring_correction(node, ttl);
}

aodv_time timing_flood(const struct aodv_node *node)
{
    const struct aodv_params *params = node->params;

    if (!params->adaptive_timeouts)
        return params->net_traversal_time;
    return MAX(MIN(timing_wait(node, 0, node->self.diameter), params->net_traversal_time),
               timing_round(node));
}

aodv_time timing_flood_hop(const struct aodv_node *node)
{
    return node->self.hop_time + node->params->broadcast_jitter;
}

aodv_time timing_traversal(const struct aodv_node *node)
{
    return traversal_at(node, node->self.hop_time);
}

aodv_time timing_search_memory(const struct aodv_node *node)
{
    aodv_time slow_hop = node->now < node->timing->slow_hop_until ? node->timing->slow_hop : 0;

    return node->params->path_discovery_time +
           traversal_at(node, MAX(node->self.hop_time, slow_hop)) -
           node->params->net_traversal_time;
}

aodv_time timing_round_at(const struct aodv_node *node, aodv_time hop_time)
{
    return traversal_at(node, hop_time) / ROUNDS_PER_TRAVERSAL;
}

aodv_time timing_round(const struct aodv_node *node)
{
    return timing_round_at(node, node->self.hop_time);
}

aodv_time timing_reply_spread(const struct aodv_node *node)
{
    return timing_traversal(node) / SPREADS_PER_TRAVERSAL;
}

aodv_time timing_quiet(const struct aodv_node *node)
{
    return 2 * timing_round(node);
}

aodv_time timing_stray_copies(const struct aodv_node *node)
{
    return STRAY_HOPS * node->params->node_traversal_time;
}

aodv_time timing_hop_excess(const struct aodv_node *node)
{
    return MAX(node->self.hop_time - node->params->node_traversal_time, 0);
}

/* Only once in a row, or a host that is always late would never run a timer. */
void timing_note_wakeup(struct aodv_node *node, aodv_time due)
{
    struct timing *timing = node->timing;

    if (timing->catching_up) {
        timing->catching_up = due <= timing->stalled_until;
    } else if (due < node->now - STALL_THRESHOLD) {
        node->counters.stalls++;
        timing->stalled_until = node->now + CATCH_UP_TIME;
        timing->catching_up = true;
    }
}

aodv_time timing_stalled_until(const struct aodv_node *node)
{
    return node->timing->stalled_until;
}
