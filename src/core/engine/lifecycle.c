/* Making a node, changing its config and its interfaces, and ending it. */
#include "core/engine/engine.h"
#include "core/engine/flows.h"
#include "core/engine/postponed.h"
#include "core/engine/samples.h"
#include "core/engine/step.h"
#include "core/engine/trace.h"
#include "core/hooks/event_queue.h"
#include "core/hooks/policies.h"
#include "core/link/ack.h"
#include "core/link/cost.h"
#include "core/link/neighborhood.h"
#include "core/link/output.h"
#include "core/link/radio.h"
#include "core/link/transmit.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/discovery.h"
#include "core/protocol/gateway.h"
#include "core/protocol/hello.h"
#include "core/protocol/offers.h"
#include "core/protocol/repair.h"
#include "core/protocol/rerr.h"
#include "core/protocol/rreq.h"
#include "core/tables/blacklist.h"
#include "core/tables/findings.h"
#include "core/tables/pins.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"
#include "core/tables/searches.h"

#include <stdlib.h>
#include <string.h>

/* They start in this order, and stop in the reverse. So the policies stop while all else still
 * works, and every timer is canceled before the tables that hold other timers are freed. */
static const struct module *const modules[] = {
    &addresses_module, &timing_module,         &event_queue_module, &routes_module,
    &neighbors_module, &searches_module,       &blacklist_module,   &reboot_module,
    &norms_module,     &transmit_module,       &radio_module,       &ack_module,
    &output_module,    &packet_buffers_module, &rerr_module,        &discoveries_module,
    &offers_module,    &rreq_module,           &hello_module,       &gateway_module,
    &postponed_module, &flows_module,          &samples_module,     &pins_module,
    &findings_module,  &trace_module,          &policies_module,
};

#define MODULE_COUNT (sizeof modules / sizeof(struct module *))

static const struct listeners listeners = {
    .link_lost = repair_link,
    .link_troubled = repair_reroute,
    .route_found = discovery_route_found,
    .is_sought = discovery_is_running,
    .last_resort = offers_take_best,
};

static size_t aligned(size_t size)
{
    return roundup(size, sizeof(max_align_t));
}

/* The node and the state of all its modules are one block of memory. */
static struct aodv_node *allocate(void)
{
    size_t size = aligned(sizeof(struct aodv_node));

    for (size_t i = 0; i < MODULE_COUNT; i++)
        size += aligned(modules[i]->state_size);

    char *block = calloc(1, size);
    if (!block)
        return NULL;

    char *state = block + aligned(sizeof(struct aodv_node));
    for (size_t i = 0; i < MODULE_COUNT; i++) {
        memcpy(block + modules[i]->state_offset, &state, sizeof state);
        state += aligned(modules[i]->state_size);
    }
    return (struct aodv_node *)block;
}

static bool adopt(struct aodv_node *node, const struct aodv_config *config, struct aodv_text *error)
{
    const struct aodv_params *before = &node->config.params;
    bool keep_hop_time = before->adaptive_timeouts && config->params.adaptive_timeouts;
    struct aodv_config copy;

    if (!aodv_config_copy(&copy, config))
        return text_fail(error, "out of memory");

    struct aodv_config old = node->config;
    struct aodv_self old_self = node->self;
    node->config = copy;
    node->self.diameter = (unsigned)config->params.net_diameter;
    node->self.literal = config->literal;
    if (!keep_hop_time)
        timing_reset(node);
    if (!policies_replace(node, error)) {
        aodv_config_free(&node->config);
        node->config = old;
        node->self = old_self;
        return false;
    }
    offers_clear(node);
    routes_follow_policies(node);
    pins_export(node, true);
    gateway_reconfigured(node, &old);
    aodv_config_free(&old);
    return policies_configure(node, error);
}

struct aodv_node *aodv_node_new(const struct aodv_config *config, const struct aodv_host *host,
                                void *user, uint32_t seq, aodv_time now, struct aodv_text *error)
{
    struct aodv_node *node = allocate();

    if (!node) {
        text_fail(error, "out of memory");
        return NULL;
    }
    node->host = *host;
    node->user = user;
    node->listeners = &listeners;
    node->params = &node->config.params;
    node->now = now;
    node->self.seq = seq;
    node->self.addr_size = family_addr_size(config->family);
    /* At random, so that neighbors do not take requests after a reboot for old ones. */
    node->first_id = node->last_id = node_random(node);
    for (size_t i = 0; i < MODULE_COUNT; i++)
        if (modules[i]->start)
            modules[i]->start(node);
    if (adopt(node, config, error))
        return node;
    aodv_node_free(node);
    return NULL;
}

void aodv_node_free(struct aodv_node *node)
{
    if (!node)
        return;
    for (size_t i = MODULE_COUNT; i-- > 0;)
        if (modules[i]->stop)
            modules[i]->stop(node);
    aodv_config_free(&node->config);
    free(node);
}

void aodv_node_each_gauge(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    for (size_t i = 0; i < MODULE_COUNT; i++)
        if (modules[i]->gauges)
            modules[i]->gauges(node, visit, sink);
}

void aodv_node_leave(struct aodv_node *node, aodv_time now)
{
    step_begin(node, now);
    /* aodvd repairs its routes on the HELLO; others need the RERR. */
    hello_farewell(node);
    rerr_farewell(node);
    routes_export(node, false);
    pins_export(node, false);
    gateway_remove_fallbacks(node);
}

bool aodv_node_configure(struct aodv_node *node, const struct aodv_config *config, aodv_time now,
                         struct aodv_text *error)
{
    struct aodv_node *trial = aodv_node_new(config, &node->host, node->user, 0, now, error);

    if (!trial)
        return false;
    aodv_node_free(trial);
    step_begin(node, now);

    bool ok = adopt(node, config, error);
    hello_restart(node);
    step_end(node);
    return ok;
}

static bool is_attached(const struct aodv_node *node, const struct aodv_interface *interface)
{
    const struct aodv_interface *known = node_interface(node, interface->id);

    return known && aodv_addr_equal(known->addr, interface->addr);
}

void aodv_node_attach(struct aodv_node *node, struct aodv_prefix mesh,
                      const struct aodv_interface *interfaces, size_t count, aodv_time now)
{
    bool joined = false;

    step_begin(node, now);
    count = MIN(count, AODV_MAX_INTERFACES);
    for (size_t i = 0; i < count; i++)
        joined |= !is_attached(node, &interfaces[i]);
    for (size_t i = 0; i < count; i++)
        node->interfaces[i] = interfaces[i];
    node->interface_count = count;
    node->self.addr = count > 0 ? interfaces[0].addr : ADDR_NONE;
    neighbors_drop_detached(node);
    if (count > 0) {
        node->self.mesh = mesh;
        routes_drop_foreign(node);
        if (reboot_ready_at(node) == AODV_NEVER)
            reboot_begin(node);
        gateway_review(node);
        if (joined)
            hello_announce(node);
        hello_resume(node);
    }
    step_end(node);
}

void aodv_node_set_local_routes(struct aodv_node *node, const struct aodv_prefix *routes,
                                size_t count, aodv_time now)
{
    step_begin(node, now);
    gateway_set_local_routes(node, routes, count);
    step_end(node);
}

void aodv_node_set_other_addresses(struct aodv_node *node, const struct aodv_addr *addrs,
                                   size_t count, aodv_time now)
{
    step_begin(node, now);
    addresses_set_others(node, addrs, count);
    if (node->interface_count > 0) {
        neighbors_drop_detached(node);
        routes_drop_foreign(node);
    }
    step_end(node);
}

void aodv_node_set_uplink(struct aodv_node *node, bool works, aodv_time now)
{
    step_begin(node, now);
    if (addresses_set_uplink(node, works) && !works)
        gateway_withdraw_all(node);
    step_end(node);
}

void aodv_node_set_miscounting(struct aodv_node *node, bool miscounts)
{
    node->self.miscounts = miscounts;
}

void aodv_node_set_speed(struct aodv_node *node, double meters_per_second)
{
    node->self.speed = meters_per_second;
}

void aodv_node_restore_routes(struct aodv_node *node)
{
    routes_export(node, true);
    pins_export(node, true);
    gateway_review(node);
}
