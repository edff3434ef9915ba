#include "core/engine/step.h"

#include "core/engine/engine.h"
#include "core/engine/flows.h"
#include "core/engine/input.h"
#include "core/engine/packets.h"
#include "core/hooks/event_queue.h"
#include "core/hooks/policies.h"
#include "core/link/liveness.h"
#include "core/link/neighborhood.h"
#include "core/node/timing.h"
#include "core/tables/routes.h"

void step_begin(struct aodv_node *node, aodv_time now)
{
    node->now = MAX(node->now, now);
    timing_note_wakeup(node, node->timers.first ? node->timers.first->when : AODV_NEVER);
}

void step_end(struct aodv_node *node)
{
    neighbors_make_room(node);
    routes_make_room(node);
    event_queue_run(node, input_receive);
    policies_prune(node);
    flows_resume(node);
}

void aodv_node_receive(struct aodv_node *node, const struct aodv_datagram *datagram, aodv_time now)
{
    step_begin(node, now);
    input_receive(node, datagram, 0);
    step_end(node);
}

void aodv_node_packet(struct aodv_node *node, const struct aodv_packet *packet, aodv_time now)
{
    step_begin(node, now);
    packets_handle(node, packet);
    step_end(node);
}

void aodv_node_link_lost(struct aodv_node *node, struct aodv_next_hop neighbor, aodv_time now)
{
    struct neighbor *known = neighbor_find(node, neighbor);

    step_begin(node, now);
    if (known)
        link_failed(node, known);
    step_end(node);
}

void aodv_node_link_alive(struct aodv_node *node, struct aodv_next_hop neighbor, aodv_time now)
{
    struct neighbor *known = neighbor_find(node, neighbor);

    step_begin(node, now);
    if (known)
        link_alive(node, known);
    step_end(node);
}

void aodv_node_link_shared(struct aodv_node *node, struct aodv_next_hop neighbor, aodv_time now)
{
    struct neighbor *known = neighbor_find(node, neighbor);

    if (known)
        known->shared_at = now;
}

aodv_time aodv_node_deadline(const struct aodv_node *node)
{
    return node->timers.first ? MAX(node->timers.first->when, timing_stalled_until(node))
                              : AODV_NEVER;
}

void aodv_node_tick(struct aodv_node *node, aodv_time now)
{
    step_begin(node, now);
    while (aodv_node_deadline(node) <= node->now) {
        struct timer *timer = node->timers.first;
        timer_fn *fire = timer->fire;

        timer_cancel(&node->timers, timer);
        fire(node, timer);
        step_end(node);
    }
}
