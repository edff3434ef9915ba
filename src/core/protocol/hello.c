#include "core/protocol/hello.h"

#include "base/rate_limit.h"
#include "core/link/liveness.h"
#include "core/link/neighborhood.h"
#include "core/link/output.h"
#include "core/link/pace.h"
#include "core/link/transmit.h"
#include "core/tables/blacklist.h"
#include "core/tables/metric.h"
#include "core/tables/route_update.h"

#define DEFAULT_INTERVAL AODV_SECOND
#define LONGEST_SILENCE (3600 * AODV_SECOND)

#define KEYS_SHOWN_INTERVAL (2 * AODV_SECOND)

struct hello {
    struct rate_limit keys_shown;
    struct timer timer;
    aodv_time data_at;
    aodv_time arrival_at; /* of data for this node from afar, over a link with airtime to spare */
};

static void start(struct aodv_node *node)
{
    node->hello->data_at = node->hello->arrival_at = LONG_AGO;
}

const struct module hello_module = {MODULE_STATE(hello), start};

void hello_note_data(struct aodv_node *node)
{
    node->hello->data_at = node->now;
}

void hello_note_arrival(struct aodv_node *node, const struct route *reverse)
{
    if (reverse->metric.hops > 1 && pace_thrift(reverse->via) <= node->params->hello_interval)
        node->hello->arrival_at = node->now;
}

static void send_hellos(struct aodv_node *node, aodv_time lifetime)
{
    aodv_time interval = node->params->hello_interval;
    uint8_t interval_ms[4];

    aodv_u32_write(interval_ms, (uint32_t)(interval / AODV_MS));
    for (size_t i = 0; i < node->interface_count; i++) {
        struct aodv_message hello = {
            .interface = node->interfaces[i].id,
            .ttl = 1,
            .kind = AODV_KIND_HELLO,
            .type = AODV_RREP,
            .dest = node->interfaces[i].addr,
            .origin = node->interfaces[i].addr, /* ns-3 knows a HELLO by this */
            .dest_seq = node->self.seq,
            .lifetime_ms = (uint32_t)(lifetime / AODV_MS),
        };

        if (interval != DEFAULT_INTERVAL)
            aodv_ext_set(&hello, EXT_HELLO_INTERVAL, interval_ms, sizeof interval_ms);
        output_send(node, &hello, NO_CAUSE);
    }
}

void hello_announce(struct aodv_node *node)
{
    if (node->params->hello != AODV_HELLO_NEVER)
        send_hellos(node, node->params->allowed_hello_loss * node->params->hello_interval);
}

void hello_show_keys(struct aodv_node *node)
{
    if (rate_allows(&node->hello->keys_shown, KEYS_SHOWN_INTERVAL, 1, node->now))
        hello_announce(node);
}

void hello_farewell(struct aodv_node *node)
{
    send_hellos(node, 0);
}

/* Plain and older nodes take a link for lost without them. And a destination broadcasts nothing
 * else, by which its source could notice that it has come into range. */
static bool is_expected(const struct aodv_node *node)
{
    if (node->now - node->hello->arrival_at < node->params->active_route_timeout)
        return true;
    FOR_EACH_NEIGHBOR(neighbor, node)
        if (!neighbor->needs_no_hello && !blacklist_contains(node, neighbor->link.addr))
            return true;
    return false;
}

static bool hellos_wanted(const struct aodv_node *node)
{
    return node->params->hello == AODV_HELLO_ALWAYS ||
           (node->params->hello == AODV_HELLO_ACTIVE &&
            node->now - node->hello->data_at < node->params->active_route_timeout &&
            is_expected(node));
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    /* A little early and at random, so that neighbors neither fall into step nor time out. */
    aodv_time interval = node->params->hello_interval;
    aodv_time due = transmit_last_broadcast(node) + interval - interval / 10;

    if (!hellos_wanted(node))
        return;
    if (node->now >= due) {
        hello_announce(node);
        due = node->now + interval - interval / 10;
    }
    timer_set(&node->timers, timer, due + node_random_time(node, interval / 10), on_timer);
}

void hello_resume(struct aodv_node *node)
{
    if (!node->hello->timer.fire && hellos_wanted(node))
        timer_set(&node->timers, &node->hello->timer,
                  node->now + node_random_time(node, node->params->hello_interval / 10), on_timer);
}

void hello_restart(struct aodv_node *node)
{
    timer_cancel(&node->timers, &node->hello->timer);
    hello_resume(node);
}

static aodv_time silence_allowed(const struct aodv_node *node, const struct aodv_message *hello)
{
    size_t size;
    const uint8_t *ext = aodv_ext_get(hello, EXT_HELLO_INTERVAL, &size);
    aodv_time interval = node->params->hello_interval;

    if (!ext)
        ext = aodv_ext_get(hello, EXT_HELLO_INTERVAL_ALIAS, &size);
    if (ext && size == 4)
        interval = aodv_u32_read(ext) * AODV_MS;
    return MIN(MAX(node->params->allowed_hello_loss * interval, hello->lifetime_ms * AODV_MS),
               LONGEST_SILENCE);
}

void hello_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *hello)
{
    aodv_time silence = silence_allowed(node, hello);
    aodv_time lifetime = MIN(silence, node->params->delete_period);

    if (hello->lifetime_ms == 0) {
        link_lose(node, from, "it left");
        return;
    }
    /* The slack keeps a HELLO that is a little late from counting as lost. */
    neighbor_expect_hellos(node, from, silence + silence / 8);
    neighbor_learn_route(node, from, lifetime);

    const struct route *route = route_find(node, hello->dest);
    if (route && route->via == from)
        route_learn(node, &(struct advert){hello->dest, hello->dest_seq, metric_of_link(node, from),
                                           from, lifetime, .fresh = true});
}
