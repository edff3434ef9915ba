#include "core/deferred.h"

#include "core/input.h"
#include "core/policies.h"

#include <stdlib.h>
#include <string.h>

struct deferred {
    STAILQ_ENTRY(deferred) entry;
    struct aodv_datagram datagram; /* unless its data is NULL */
    struct aodv_event event;
    uint8_t bytes[];
};

static struct deferred *add(struct aodv_node *node, size_t extra)
{
    struct deferred *work =
        node->deferred_count < MAX_DEFERRED ? calloc(1, sizeof *work + extra) : NULL;

    if (work) {
        STAILQ_INSERT_TAIL(&node->deferred, work, entry);
        node->deferred_count++;
    }
    return work;
}

static size_t text_size(const char *text)
{
    return text ? strlen(text) + 1 : 0;
}

void deferred_add_event(struct aodv_node *node, const struct aodv_event *event)
{
    size_t policy_size = text_size(event->policy);
    struct deferred *work = add(node, policy_size + text_size(event->text));

    if (!work)
        return;
    work->event = *event;
    if (event->policy)
        work->event.policy = memcpy(work->bytes, event->policy, policy_size);
    if (event->text)
        work->event.text = memcpy(work->bytes + policy_size, event->text, text_size(event->text));
}

void deferred_add_message(struct aodv_node *node, const struct aodv_message *msg)
{
    struct deferred *work = add(node, AODV_MAX_DATAGRAM);

    if (work)
        work->datagram =
            (struct aodv_datagram){msg->interface, msg->from,   msg->to,
                                   msg->ttl,       work->bytes, aodv_encode(msg, work->bytes)};
}

static struct deferred *take(struct aodv_node *node)
{
    struct deferred *work = STAILQ_FIRST(&node->deferred);

    if (work)
        STAILQ_REMOVE_HEAD(&node->deferred, entry);
    return work;
}

/* The count falls only at the end, which also bounds work that begets more work. */
void deferred_run(struct aodv_node *node)
{
    for (struct deferred *work; (work = take(node)); free(work)) {
        if (work->datagram.data) {
            input_receive(node, &work->datagram);
            continue;
        }
        for (size_t i = 0; i < node->policy_count; i++)
            if (node->policies[i]->policy->event)
                node->policies[i]->policy->event(node->policies[i], &work->event);
    }
    node->deferred_count = 0;
}

void deferred_clear(struct aodv_node *node)
{
    for (struct deferred *work; (work = take(node));)
        free(work);
    node->deferred_count = 0;
}
