#include "core/engine/postponed.h"

#include "core/engine/input.h"

#include <stdlib.h>

struct waiting {
    LIST_ENTRY(waiting) entry;
    struct timer timer;
    const struct aodv_policy *policy; /* only compared: a reload may have unloaded it */
    uint32_t doubters;
    struct aodv_message msg;
};

struct postponed {
    LIST_HEAD(, waiting) list;
};

static void forget(struct aodv_node *node, struct waiting *waiting)
{
    LIST_REMOVE(waiting, entry);
    timer_cancel(&node->timers, &waiting->timer);
    free(waiting);
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct waiting *waiting = CONTAINER_OF(timer, struct waiting, timer);
    struct aodv_message *msg = &waiting->msg;
    struct neighbor *from = neighbor_find(node, (struct aodv_next_hop){msg->from, msg->interface});

    for (size_t i = 0; from && i < policies_count(node); i++)
        if (policies_at(node, i)->source == waiting->policy)
            input_judge(node, from, msg, i, waiting->doubters);
    forget(node, waiting);
}

/* One neighbor cannot take the room of the others. */
static bool has_room(const struct aodv_node *node, struct aodv_addr from)
{
    const struct waiting *waiting;
    size_t all = 0, its = 0;

    LIST_FOREACH(waiting, &node->postponed->list, entry) {
        all++;
        its += aodv_addr_equal(waiting->msg.from, from);
    }
    return all < MAX_POSTPONED && its < MAX_POSTPONED_PER_NEIGHBOR;
}

void postponed_add(const struct aodv_context *ctx, const struct aodv_message *msg, aodv_time delay)
{
    struct aodv_node *node = ctx->node;

    if (msg->postponed || msg->kind == AODV_KIND_ERROR || !has_room(node, msg->from))
        return;

    struct waiting *waiting = malloc(sizeof *waiting);
    if (!waiting)
        return;
    *waiting =
        (struct waiting){.policy = ctx->source, .doubters = policies_doubters(node), .msg = *msg};
    waiting->msg.postponed = true;
    delay = MIN(MAX(delay, 1), node->params->net_traversal_time);
    if (!message_set_waited(&waiting->msg, message_waited(msg) + delay)) {
        free(waiting);
        return;
    }
    LIST_INSERT_HEAD(&node->postponed->list, waiting, entry);
    timer_set(&node->timers, &waiting->timer, node->now + delay, on_timer);
}

static void stop(struct aodv_node *node)
{
    struct waiting *next;

    for (struct waiting *waiting = LIST_FIRST(&node->postponed->list); waiting; waiting = next) {
        next = LIST_NEXT(waiting, entry);
        forget(node, waiting);
    }
}

const struct module postponed_module = {MODULE_STATE(postponed), .stop = stop};
