#include "core/hooks/event_queue.h"

#include "core/hooks/policies.h"

#include <stdlib.h>
#include <string.h>

struct queued {
    TAILQ_ENTRY(queued) entry;
    struct aodv_datagram datagram; /* unless its data is NULL */
    aodv_time held;
    struct aodv_event event;
    uint8_t bytes[];
};

struct event_queue {
    TAILQ_HEAD(, queued) entries;
    size_t count;
};

static struct queued *add(struct aodv_node *node, size_t extra)
{
    struct queued *work =
        node->event_queue->count < MAX_QUEUED_EVENTS ? calloc(1, sizeof *work + extra) : NULL;

    if (work) {
        TAILQ_INSERT_TAIL(&node->event_queue->entries, work, entry);
        node->event_queue->count++;
    }
    return work;
}

static size_t text_size(const char *text)
{
    return text ? strlen(text) + 1 : 0;
}

void event_queue_add(struct aodv_node *node, const struct aodv_event *event)
{
    if (!policies_want_events(node))
        return;

    size_t policy_size = text_size(event->policy);
    struct queued *work = add(node, policy_size + text_size(event->text));
    if (!work)
        return;
    work->event = *event;
    if (event->policy)
        work->event.policy = memcpy(work->bytes, event->policy, policy_size);
    if (event->text)
        work->event.text = memcpy(work->bytes + policy_size, event->text, text_size(event->text));
}

void event_report(struct aodv_node *node, const struct aodv_event *event)
{
    node->host.event(node->user, event);
    event_queue_add(node, event);
}

void event_queue_add_message(struct aodv_node *node, const struct aodv_message *msg, aodv_time held)
{
    struct queued *work = add(node, AODV_MAX_DATAGRAM);

    if (!work)
        return;
    work->held = held;
    work->datagram = (struct aodv_datagram){
        msg->interface, msg->from, msg->to, msg->ttl, work->bytes, aodv_encode(msg, work->bytes)};
}

static struct queued *take(struct aodv_node *node)
{
    struct queued *work = TAILQ_FIRST(&node->event_queue->entries);

    if (work)
        TAILQ_REMOVE(&node->event_queue->entries, TAILQ_FIRST(&node->event_queue->entries), entry);
    return work;
}

/* The count falls only at the end, which also bounds work that begets more work. */
void event_queue_run(struct aodv_node *node,
                     void (*receive)(struct aodv_node *, const struct aodv_datagram *,
                                     aodv_time held))
{
    for (struct queued *work; (work = take(node)); free(work)) {
        if (work->datagram.data)
            receive(node, &work->datagram, work->held);
        else
            policies_event(node, &work->event);
    }
    node->event_queue->count = 0;
}

static void stop(struct aodv_node *node)
{
    for (struct queued *work; (work = take(node));)
        free(work);
}

const struct module event_queue_module = {MODULE_STATE(event_queue), .stop = stop};
