#include "core/link/output.h"

#include "core/link/liveness.h"
#include "core/link/transmit.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"
#include "core/tables/searches.h"

#include <stdlib.h>

struct jittered {
    LIST_ENTRY(jittered) entry;
    struct timer timer;
    struct aodv_message msg;
};

struct output {
    LIST_HEAD(, jittered) jittered;
    size_t jittered_count;
};

void output_compose(struct aodv_node *node, struct aodv_message *msg, uint8_t type)
{
    /* RFC 3561 6.1 */
    if (type == AODV_RREQ)
        node->self.seq++;
    *msg = (struct aodv_message){
        .ttl = 1,
        .type = type,
        .id = node_next_id(node),
        .origin = node->self.addr,
        .origin_seq = node->self.seq,
    };
    msg->kind = policies_kind(node, msg);
}

static void jittered_free(struct aodv_node *node, struct jittered *jittered)
{
    LIST_REMOVE(jittered, entry);
    node->output->jittered_count--;
    timer_cancel(&node->timers, &jittered->timer);
    free(jittered);
}

static void on_jitter_timer(struct aodv_node *node, struct timer *timer)
{
    struct jittered *jittered = CONTAINER_OF(timer, struct jittered, timer);

    search_note_sent(node, &jittered->msg, true);
    transmit_message(node, &jittered->msg);
    jittered_free(node, jittered);
}

/* Neighbors that all pass on one broadcast at once would collide (RFC 5148). Waiting at least half
 * the time lets the copy with the fewest hops win the race. */
static bool transmit_later(struct aodv_node *node, const struct aodv_message *msg)
{
    aodv_time delay =
        node->params->broadcast_jitter - node_random_time(node, node->params->broadcast_jitter / 2);

    if (delay == 0 || msg->unreachable || node->output->jittered_count == MAX_JITTERED)
        return false;

    struct jittered *jittered = malloc(sizeof *jittered);
    if (!jittered)
        return false;
    *jittered = (struct jittered){.msg = *msg};
    LIST_INSERT_HEAD(&node->output->jittered, jittered, entry);
    node->output->jittered_count++;
    timer_set(&node->timers, &jittered->timer, node->now + delay, on_jitter_timer);
    return true;
}

static void unicast(struct aodv_node *node, struct aodv_message *msg)
{
    struct neighbor *to =
        msg->interface ? neighbor_find(node, (struct aodv_next_hop){msg->to, msg->interface})
                       : neighbor_find_addr(node, msg->to);

    if (to)
        link_send(node, to, msg);
    else
        transmit_message(node, msg);
}

/* The cost comes from the table's entry for this very number, so that it can never promise more
 * than this node has. A message with none makes routes that go by hop count: see
 * tables/feasibility.h. Nor does a message get cheaper on its way, because the entry may lead
 * through a node that has rebooted since, and has just passed this message on. */
static void add_cost(const struct aodv_node *node, struct aodv_message *msg,
                     const struct aodv_message *relayed)
{
    struct aodv_addr subject = message_subject(msg);
    const struct route *route = route_find_valid(node, subject);
    uint32_t seq = msg->kind == AODV_KIND_REPLY ? msg->dest_seq : msg->origin_seq;
    uint32_t so_far = 0;

    if (node_owns(node, subject))
        cost_write(msg, 0);
    else if (route && route->metric.by_cost && route->has_seq && !route->raised &&
             route->seq == seq && (!relayed || cost_read(relayed, &so_far)))
        cost_write(msg, MAX(route->metric.cost, so_far));
}

void output_send(struct aodv_node *node, struct aodv_message *msg, struct cause cause)
{
    const struct aodv_message *relayed = cause.relayed;
    bool is_advert = msg->kind == AODV_KIND_REQUEST || msg->kind == AODV_KIND_REPLY;

    if (relayed && !message_set_waited(msg, message_waited(relayed) +
                                                (is_advert ? timing_hop_excess(node) : 0)))
        return;
    if (msg->hops > MAX_HOPS || !reboot_may_send(node, msg, relayed != NULL) ||
        !policies_send(node, msg, cause))
        return;
    if (is_advert && node->params->metric == AODV_METRIC_COST)
        add_cost(node, msg, relayed);
    if (relayed && !aodv_addr_is_set(msg->to) && transmit_later(node, msg))
        return;
    search_note_sent(node, msg, relayed != NULL);
    if (aodv_addr_is_set(msg->to))
        unicast(node, msg);
    else
        transmit_message(node, msg);
}

static void stop(struct aodv_node *node)
{
    struct jittered *next;

    for (struct jittered *jittered = LIST_FIRST(&node->output->jittered); jittered;
         jittered = next) {
        next = LIST_NEXT(jittered, entry);
        jittered_free(node, jittered);
    }
}

const struct module output_module = {MODULE_STATE(output), .stop = stop};
