#include "core/engine/postponed.h"

#include "core/node/timing.h"

#include <stdlib.h>

struct waiting {
    LIST_ENTRY(waiting) entry;
    struct timer timer;
    struct resumption resumption;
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
    struct resumption resumption = waiting->resumption;
    size_t first = 0;

    /* A reload may have dropped the policy. */
    while (resumption.policy && first < policies_count(node) &&
           policies_at(node, first)->source != resumption.policy)
        first++;
    if (from && (!resumption.policy || first < policies_count(node)))
        resumption.judge(node, from, msg, first, resumption.doubters);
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

bool postponed_add(struct aodv_node *node, const struct aodv_message *msg, aodv_time delay,
                   struct resumption resumption)
{
    struct waiting *waiting =
        msg->kind != AODV_KIND_ERROR && has_room(node, msg->from) ? malloc(sizeof *waiting) : NULL;

    if (!waiting)
        return false;
    *waiting = (struct waiting){.resumption = resumption, .msg = *msg};
    waiting->msg.postponed = resumption.policy;
    delay = MIN(MAX(delay, 1), timing_traversal(node));
    if (!message_set_waited(&waiting->msg, message_waited(msg) + delay)) {
        free(waiting);
        return false;
    }
    LIST_INSERT_HEAD(&node->postponed->list, waiting, entry);
    timer_set(&node->timers, &waiting->timer, node->now + delay, on_timer);
    return true;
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
