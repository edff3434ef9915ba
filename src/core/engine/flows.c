#include "core/engine/flows.h"

#include "core/engine/engine.h"
#include "core/engine/samples.h"
#include "core/hooks/event_queue.h"
#include "core/link/liveness.h"
#include "core/link/radio.h"
#include "core/node/addresses.h"
#include "core/protocol/discovery.h"
#include "core/protocol/hello.h"
#include "core/tables/pins.h"
#include "core/tables/routes.h"

#define SLOWEST_POLL (250 * AODV_MS)
/* Longer than any host keeps an idle count, which would otherwise look new. */
#define FLOW_MEMORY (90 * AODV_SECOND)
#define FIRST_RELOOK AODV_SECOND
#define SLOWEST_RELOOK (16 * AODV_SECOND)

struct flow {
    struct aodv_flow_key key;
    uint64_t host_count, total;
    uint64_t total_at_poll;
    aodv_time active_at;
};

struct flows {
    struct aodv_table table;
    struct timer poll;
    aodv_time data_at;
};

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->flows->table, sizeof(struct aodv_flow_key), sizeof(struct flow),
                    MAX_FLOWS);
    node->flows->data_at = LONG_AGO;
}

static void stop(struct aodv_node *node)
{
    table_clear(&node->flows->table);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "flows", (int64_t)node->flows->table.count);
}

const struct module flows_module = {MODULE_STATE(flows), start, stop, gauges};

/* The table stays in the order of last activity. */
void aodv_node_flow(struct aodv_node *node, const struct aodv_flow_key *key, uint64_t packets)
{
    struct flow *flow = aodv_table_get(&node->flows->table, key);

    if (packets == (flow ? flow->host_count : 0))
        return;
    flow = aodv_table_put(&node->flows->table, key);
    if (!flow)
        return;
    flow->total += packets > flow->host_count ? packets - flow->host_count : packets;
    flow->host_count = packets;
    flow->active_at = node->now;
}

uint64_t flow_packets(struct aodv_node *node, const struct aodv_flow_key *key)
{
    node->host.read_flows(node->user, key);

    const struct flow *flow = aodv_table_get(&node->flows->table, key);
    return flow ? flow->total : 0;
}

void flow_pass_over(struct aodv_node *node, const struct aodv_flow_key *key)
{
    uint64_t total = flow_packets(node, key);
    struct flow *flow = aodv_table_get(&node->flows->table, key);

    if (flow)
        flow->total_at_poll = total;
}

/* A doubted route may be a black hole's, so its user keeps looking for a better one. */
static void relook(struct aodv_node *node, struct route *route)
{
    if (route->relook_period && node->now < route->relook_at)
        return;
    if (route->relook_period)
        discovery_refresh(node, route->dest);
    route->relook_period = MIN(MAX(2 * route->relook_period, FIRST_RELOOK), SLOWEST_RELOOK);
    route->relook_at = node->now + route->relook_period;
}

static void keep_with_next_hop(struct aodv_node *node, struct route *route)
{
    struct route *next_hop = route_find(node, route->link.addr);

    route_keep(node, route, node->params->active_route_timeout);
    if (next_hop && next_hop->via == route->via)
        route_keep(node, next_hop, node->params->active_route_timeout);
}

static void use_route(struct aodv_node *node, struct route *route, const struct aodv_flow_key *key,
                      const struct route *reverse)
{
    keep_with_next_hop(node, route);
    route->dest = key->dest;
    route->used_at = node->now;
    route->vouched_until =
        MAX(route->vouched_until, node->now + node->params->active_route_timeout);
    if (!node_owns(node, key->source)) {
        route->transit_at = node->now;
        route->source_hops = reverse ? reverse->metric.hops : 0;
    } else if (route->doubted) {
        relook(node, route);
    }
}

/* RFC 3561 6.2 */
static void note_traffic(struct aodv_node *node, const struct aodv_flow_key *key, uint64_t packets)
{
    struct pin *pin = pin_find(node, key);
    struct route *forward = pin ? NULL : route_find(node, key->dest);
    struct route *reverse = route_find_valid(node, key->source);

    node->flows->data_at = node->now;
    hello_note_data(node);
    if (reverse)
        keep_with_next_hop(node, reverse);
    if (reverse && node_owns(node, key->dest))
        hello_note_arrival(node, reverse);
    if (pin) {
        pin->used_at = node->now;
        link_used(node, pin->via, packets);
    } else if (forward && forward->via) {
        use_route(node, forward, key, reverse);
        link_used(node, forward->via, packets);
    }
    /* The route may have broken since the packets left. */
    if (node_owns(node, key->source) && (pin || forward))
        event_queue_add(node,
                        &(struct aodv_event){.type = AODV_EVENT_TRAFFIC,
                                             .subject = key->dest,
                                             .via = pin ? pin->via->link.addr : forward->link.addr,
                                             .source = key->source,
                                             .hops = pin ? 0 : forward->metric.hops});
}

void aodv_node_link_report(struct aodv_node *node, struct aodv_next_hop neighbor,
                           const struct aodv_link_report *report)
{
    struct neighbor *known = neighbor_find(node, neighbor);

    if (known)
        link_note_radio(node, known, report);
}

static void on_poll(struct aodv_node *node, struct timer *timer)
{
    (void)timer;
    node->host.read_flows(node->user, NULL);
    samples_read(node);
    AODV_TABLE_FOREACH(struct flow, flow, &node->flows->table) {
        if (flow->total != flow->total_at_poll) {
            uint64_t packets = flow->total - flow->total_at_poll;

            flow->total_at_poll = flow->total;
            note_traffic(node, &flow->key, packets);
        } else if (node->now - flow->active_at > FLOW_MEMORY) {
            aodv_table_delete(&node->flows->table, flow);
        }
    }
    if (node->now - node->flows->data_at < node->params->active_route_timeout)
        radio_read(node);
    hello_resume(node);
}

void flows_resume(struct aodv_node *node)
{
    const struct aodv_params *params = node->params;
    bool active = node->now - node->flows->data_at < params->active_route_timeout;
    aodv_time period = MIN(SLOWEST_POLL, MAX(params->active_route_timeout / 4, AODV_MS));

    if (params->link_check_interval)
        period = MIN(period, MAX(params->link_check_interval, AODV_MS));
    if (routes_any_valid(node) || pins_table(node)->count > 0 || active)
        timer_hasten(&node->timers, &node->flows->poll, node->now + period, on_poll);
    else if (node->flows->table.count > 0) /* only to forget them */
        timer_hasten(&node->timers, &node->flows->poll, node->now + FLOW_MEMORY / 4, on_poll);
}
