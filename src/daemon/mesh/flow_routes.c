#include "daemon/mesh/flow_routes.h"

#include "linux/rules.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct flow_route {
    enum { SLOT_FREE, SLOT_PINNED, SLOT_LEFT_OVER } state;
    bool has_unbound_rule;
    struct aodv_flow_key flow;
};

static struct flow_route *find(const struct flow_routes *routes, const struct aodv_flow_key *flow)
{
    for (size_t i = 0; i < routes->count; i++)
        if (routes->slots[i].state != SLOT_FREE &&
            memcmp(&routes->slots[i].flow, flow, sizeof *flow) == 0)
            return &routes->slots[i];
    return NULL;
}

static struct flow_route *add(struct flow_routes *routes, const struct aodv_flow_key *flow)
{
    size_t at = 0;

    while (at < routes->count && routes->slots[at].state != SLOT_FREE)
        at++;
    if (at == routes->count) {
        struct flow_route *slots =
            at < RTNL_PIN_TABLES ? realloc(routes->slots, (at + 1) * sizeof *slots) : NULL;

        if (!slots)
            return NULL;
        routes->slots = slots;
        routes->count++;
    }
    routes->slots[at] = (struct flow_route){.flow = *flow};
    return &routes->slots[at];
}

static uint32_t table_of(const struct flow_routes *routes, const struct flow_route *slot)
{
    return RTNL_FIRST_PIN_TABLE + (uint32_t)(slot - routes->slots);
}

/* A socket that is not bound to an address looks for its route with no source, and then takes the
 * node's address from that route. So a flow from that address needs a second rule. */
static int set_unbound_rule(struct flow_routes *routes, struct flow_route *slot, bool wanted)
{
    struct kernel_rule rule = {ADDR_NONE, slot->flow.dest, table_of(routes, slot)};

    if (wanted) {
        slot->has_unbound_rule = true;
        return rules_add(routes->rtnl, &rule);
    }

    int result = slot->has_unbound_rule ? rules_remove(routes->rtnl, &rule) : 0;
    slot->has_unbound_rule = result < 0;
    return result;
}

/* The rule comes first. A kernel without policy routing refuses that, but would take the route and
 * put it in the main table. */
static int install(struct flow_routes *routes, struct flow_route *slot, struct aodv_next_hop via)
{
    struct aodv_addr own = routes->attachment->interfaces[0].addr;
    struct kernel_rule rule = {slot->flow.source, slot->flow.dest, table_of(routes, slot)};
    struct kernel_route route = {ROUTE_PIN, .link = via.interface, .gateway = via.addr,
                                 .source = own, .table = rule.table};
    int result = rules_add(routes->rtnl, &rule);

    slot->state = SLOT_PINNED;
    if (result == 0)
        result = set_unbound_rule(routes, slot, aodv_addr_equal(slot->flow.source, own));
    return result < 0 ? result : rtnl_set_route(routes->rtnl, &route);
}

static int uninstall(struct flow_routes *routes, struct flow_route *slot)
{
    struct kernel_rule rule = {slot->flow.source, slot->flow.dest, table_of(routes, slot)};
    int result =
        rtnl_remove_route(routes->rtnl, &(struct kernel_route){ROUTE_PIN, .table = rule.table});

    if (result == 0)
        result = set_unbound_rule(routes, slot, false);
    if (result == 0)
        result = rules_remove(routes->rtnl, &rule);
    slot->state = result < 0 ? SLOT_LEFT_OVER : SLOT_FREE;
    return result;
}

bool flow_routes_set(struct flow_routes *routes, const struct aodv_flow_key *flow,
                     const struct aodv_next_hop *via)
{
    struct flow_route *slot = find(routes, flow);
    int result;

    if (!via)
        result = slot ? uninstall(routes, slot) : 0;
    else if (slot || (slot = add(routes, flow)))
        result = install(routes, slot, *via);
    else
        result = -ENOMEM;
    if (result < 0) {
        routes->failures++;
        log_warning(routes->log, "cannot %s the flow from %s to %s: %s", via ? "pin" : "unpin",
                    AODV_ADDR_TEXT(flow->source), AODV_ADDR_TEXT(flow->dest), strerror(-result));
    }
    return result >= 0;
}

int flow_routes_remove_leftovers(struct flow_routes *routes)
{
    int result = 0;

    for (size_t i = 0; i < routes->count && result == 0; i++)
        if (routes->slots[i].state == SLOT_LEFT_OVER)
            result = uninstall(routes, &routes->slots[i]);
    return result;
}

void flow_routes_free(struct flow_routes *routes)
{
    free(routes->slots);
    routes->slots = NULL;
    routes->count = 0;
}
