#include "core/tables/pins.h"

#include "core/hooks/policies.h"
#include "core/node/addresses.h"

struct pins {
    struct aodv_table table;
    struct timer sweep;
};

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->pins->table, sizeof(struct aodv_flow_key), sizeof(struct pin),
                    MAX_PINS);
}

static void stop(struct aodv_node *node)
{
    table_clear(&node->pins->table);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "pins", (int64_t)node->pins->table.count);
}

const struct module pins_module = {MODULE_STATE(pins), start, stop, gauges};

struct aodv_table *pins_table(const struct aodv_node *node)
{
    return &node->pins->table;
}

struct pin *pin_find(const struct aodv_node *node, const struct aodv_flow_key *flow)
{
    return node->pins->table.count > 0 ? aodv_table_get(&node->pins->table, flow) : NULL;
}

/* As with routes, the host gets none while a policy wants every data packet. */
static void export(struct aodv_node *node, const struct pin *pin, bool set)
{
    if (node->host.set_pin)
        node->host.set_pin(node->user, &pin->flow,
                           set && !policies_inspect_packets(node) ? &pin->via->link : NULL);
}

void pins_export(struct aodv_node *node, bool set)
{
    AODV_TABLE_FOREACH(const struct pin, pin, &node->pins->table)
        export(node, pin, set);
}

static void announce(struct aodv_node *node, const struct pin *pin, bool set)
{
    export(node, pin, set);
    node->host.event(node->user, &(struct aodv_event){.type = AODV_EVENT_PIN,
                                                      .subject = pin->flow.dest,
                                                      .via = set ? pin->via->link.addr : ADDR_NONE,
                                                      .source = pin->flow.source});
}

void pin_remove(struct aodv_node *node, struct pin *pin)
{
    announce(node, pin, false);
    pin->via->pins--;
    aodv_table_delete(&node->pins->table, pin);
}

void pins_remove_through(struct aodv_node *node, const struct neighbor *via)
{
    AODV_TABLE_FOREACH(struct pin, pin, &node->pins->table)
        if (pin->via == via)
            pin_remove(node, pin);
}

/* The source's pin ends first. So a flow that resumes never meets a path with a gap in it. */
static aodv_time idle_limit(const struct aodv_node *node, const struct pin *pin)
{
    return node->params->delete_period +
           (node_owns(node, pin->flow.source) ? 0 : node->params->active_route_timeout);
}

static void on_sweep(struct aodv_node *node, struct timer *timer)
{
    AODV_TABLE_FOREACH(struct pin, pin, &node->pins->table)
        if (node->now - pin->used_at > idle_limit(node, pin))
            pin_remove(node, pin);
    if (node->pins->table.count > 0)
        timer_set(&node->timers, timer, node->now + AODV_SECOND, on_sweep);
}

bool pin_set(struct aodv_node *node, const struct aodv_flow_key *flow, struct neighbor *via)
{
    bool created;
    struct pin *pin = node->host.set_pin ? table_obtain(&node->pins->table, flow, &created) : NULL;

    if (!pin)
        return false;
    pin->used_at = node->now;
    if (pin->via == via)
        return true;
    if (pin->via)
        pin->via->pins--;
    via->pins++;
    pin->via = via;
    announce(node, pin, true);
    timer_hasten(&node->timers, &node->pins->sweep, node->now + AODV_SECOND, on_sweep);
    return true;
}
