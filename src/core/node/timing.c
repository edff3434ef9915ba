#include "core/node/timing.h"

#define MIN_HOP_TIME (AODV_MS / 2)
/* NET_TRAVERSAL_TIME allows for 35 hops of 40 ms each way. Few meshes are that wide, and few hops
 * that slow, so a round takes this share of it. */
#define ROUNDS_PER_TRAVERSAL 4
#define SPREADS_PER_TRAVERSAL 6
/* The longest way by which a copy of a flood comes back to a node that has passed it on. */
#define STRAY_HOPS 8

/* It starts low: a wait that is too short costs an extra ring, and the echoes correct it. */
void timing_reset(struct aodv_node *node)
{
    const struct aodv_params *params = node->params;

    node->self.hop_time = params->node_traversal_time;
    if (params->adaptive_timeouts)
        node->self.hop_time = MIN(node->self.hop_time, (params->broadcast_jitter + AODV_MS) / 4);
}

void timing_note_hop(struct aodv_node *node, aodv_time sample)
{
    if (!node->params->adaptive_timeouts)
        return;
    sample = MIN(MAX(sample, MIN_HOP_TIME), node->params->node_traversal_time);
    node->self.hop_time += (sample - node->self.hop_time) / 4;
}

/* RFC 3561 10, with the measured time for a hop in place of NODE_TRAVERSAL_TIME */
aodv_time timing_ring(const struct aodv_node *node, unsigned ttl)
{
    return 2 * node->self.hop_time * (ttl + node->params->timeout_buffer);
}

aodv_time timing_flood(const struct aodv_node *node)
{
    const struct aodv_params *params = node->params;
    aodv_time measured = 2 * node->self.hop_time * params->net_diameter;

    if (!params->adaptive_timeouts)
        return params->net_traversal_time;
    return MIN(MAX(measured, timing_round(node)), params->net_traversal_time);
}

aodv_time timing_round(const struct aodv_node *node)
{
    return node->params->net_traversal_time / ROUNDS_PER_TRAVERSAL;
}

aodv_time timing_reply_spread(const struct aodv_node *node)
{
    return node->params->net_traversal_time / SPREADS_PER_TRAVERSAL;
}

aodv_time timing_quiet(const struct aodv_node *node)
{
    return 2 * timing_round(node);
}

aodv_time timing_stray_copies(const struct aodv_node *node)
{
    return STRAY_HOPS * node->params->node_traversal_time;
}
