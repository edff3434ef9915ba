#include "core/link/radio.h"

/* A host counts from its last reading, and only if that was recent. */
#define STALE_READING (500 * AODV_MS)
/* 802.11 takes about this long to give up on a frame. */
#define RETRY_TIME (30 * AODV_MS)

struct radio {
    struct timer timer;
    aodv_time read_at;
};

static void start(struct aodv_node *node)
{
    node->radio->read_at = LONG_AGO;
}

const struct module radio_module = {MODULE_STATE(radio), start};

void radio_read(struct aodv_node *node)
{
    node->radio->read_at = node->now;
    if (node->host.read_links)
        node->host.read_links(node->user);
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    radio_read(node);
    FOR_EACH_NEIGHBOR(neighbor, node)
        if (neighbor->radio.reports && neighbor->acks.waiting_count > 0)
            timer_hasten(&node->timers, timer, node->now + RETRY_TIME, on_timer);
}

void radio_watch(struct aodv_node *node, const struct neighbor *neighbor)
{
    struct radio *radio = node->radio;

    if (node->host.read_links && node->now - radio->read_at > STALE_READING)
        timer_hasten(&node->timers, &radio->timer, node->now, on_timer);
    else if (neighbor->radio.reports)
        timer_hasten(&node->timers, &radio->timer, node->now + RETRY_TIME, on_timer);
}

bool radio_delivers(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return node->now - neighbor->radio.delivered_at < node->params->active_route_timeout;
}

bool radio_is_sound_since(const struct neighbor *neighbor, aodv_time since)
{
    return neighbor->radio.reports && neighbor->radio.failed_at <= since;
}
