#include "core/protocol/gateway.h"

#include "core/hooks/policies.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/rerr.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"
#include "core/tables/searches.h"

/* A withdrawal is broadcast, and no later packet prompts another. */
#define WITHDRAWALS 3
#define WITHDRAWAL_SPACING (400 * AODV_MS)

/* The gateway that this node last had a route to, for one network. */
struct kept_gateway {
    struct aodv_prefix network;
    struct aodv_addr gateway;
};

struct gateway {
    struct aodv_table kept; /* set up with the first route to a gateway */
    struct aodv_networks withdrawn;
    int withdrawals_left;
    struct timer withdrawal;
};

static void stop(struct aodv_node *node)
{
    table_clear(&node->gateway->kept);
}

const struct module gateway_module = {MODULE_STATE(gateway), .stop = stop};

void gateway_describe(const struct aodv_node *node, struct aodv_message *reply,
                      struct aodv_prefix network)
{
    uint8_t wire[AODV_MAX_ADDR_SIZE];

    reply_set_prefix_length(reply, external_reach(node, network, reply->dest));
    aodv_addr_put(wire, node->self.addr_size, node->self.addr);
    aodv_ext_set(reply, EXT_GATEWAY, wire, node->self.addr_size);
}

/* Unset for a gateway of release 0.1.0. */
static struct aodv_addr gateway_of(const struct aodv_message *reply)
{
    size_t size;
    const uint8_t *wire = aodv_ext_get(reply, EXT_GATEWAY, &size);

    return aodv_addr_get(wire, size);
}

bool gateway_is_unwelcome(const struct aodv_node *node, const struct aodv_message *reply,
                          uint8_t length)
{
    struct aodv_prefix network = prefix_of(reply->dest, length);
    const struct kept_gateway *kept = aodv_table_get(&node->gateway->kept, &network);
    const struct aodv_search *search = search_find(node, reply->origin, reply->dest);

    return kept && search && aodv_addr_is_set(kept->gateway) &&
           !aodv_addr_equal(kept->gateway, gateway_of(reply)) &&
           node->now - search->first < timing_flood(node) &&
           !search_is_evasive(node, reply->origin, reply->dest);
}

void gateway_keep(struct aodv_node *node, const struct route *route,
                  const struct aodv_message *reply)
{
    struct aodv_table *table = &node->gateway->kept;

    if (!table->limit)
        node_table_init(node, table, sizeof(struct aodv_prefix), sizeof(struct kept_gateway),
                        MAX_EXTERNAL_ROUTES);

    struct kept_gateway *kept = aodv_table_put(table, &route->prefix);
    if (kept)
        kept->gateway = route->doubted ? ADDR_NONE : gateway_of(reply);
}

/* The length of the narrowest in a list that holds all of a prefix; -1 if none does. */
static int covering_length(const struct aodv_prefix *list, size_t count, struct aodv_prefix prefix)
{
    int length = -1;

    for (size_t i = 0; i < count; i++)
        if (list[i].length <= prefix.length && aodv_prefix_contains(list[i], prefix.addr))
            length = MAX(length, list[i].length);
    return length;
}

static bool announces(const struct aodv_node *node, struct aodv_prefix network)
{
    const struct aodv_networks *announce = &node->config.announce;

    return covering_length(announce->prefixes, announce->count, network) >= 0;
}

bool gateway_reply_length(const struct aodv_node *node, const struct aodv_message *reply,
                          uint8_t *length)
{
    const struct aodv_prefix *accepted = external_accepted(node, reply->dest);

    *length = aodv_reply_prefix_length(reply);
    return accepted && *length >= accepted->length;
}

static void give_up(struct aodv_node *node, struct route *route, const char *why)
{
    if (route->via)
        rerr_withdraw_network(node, route->prefix);
    route_delete(node, route, why);
}

/* Not while copies of the reply that made the entry may still be on their way back here. Nor while
 * a neighbor may still use it, since the wider route may lead to that very neighbor. */
void gateway_drop_doubted(struct aodv_node *node, struct aodv_addr addr, uint8_t length)
{
    struct route *route;

    while ((route = route_find(node, addr)) && route->doubted && route->prefix.length > length &&
           node->now - route->doubted_at > timing_quiet(node)) {
        if (route->via && route->precursors.count > 0) {
            rerr_withdraw_network(node, route->prefix);
            route_invalidate(node, route, "refuted");
            route->doubted_at = node->now;
        } else {
            give_up(node, route, "refuted");
        }
    }
}

static void export_fallbacks(struct aodv_node *node, const struct aodv_networks *networks)
{
    for (size_t i = 0; i < networks->count; i++)
        if (policies_inspect_packets(node) ||
            !aodv_table_get(routes_table(node), &networks->prefixes[i]))
            route_export_fallback(node, networks->prefixes[i], false);
}

void gateway_review(struct aodv_node *node)
{
    const struct local_routes *local = addresses_local_routes(node);
    struct route *next;

    if (reboot_ready_at(node) == AODV_NEVER)
        return;
    for (struct route *route = routes_first_external(node); route; route = next) {
        const struct aodv_networks *accept = &node->config.accept;

        next = LIST_NEXT(route, of_external);
        if (covering_length(accept->prefixes, accept->count, route->prefix) <=
            covering_length(local->prefixes, local->count, route->prefix))
            give_up(node, route, "no longer accepted");
    }
    export_fallbacks(node, &node->config.accept);
}

void gateway_remove_fallbacks(struct aodv_node *node)
{
    const struct route *route;

    FOR_EACH_EXTERNAL_ROUTE(route, node)
        node->host.remove_route(node->user, route->prefix);
    for (size_t i = 0; i < node->config.accept.count; i++)
        node->host.remove_route(node->user, node->config.accept.prefixes[i]);
}

static bool serves(const struct aodv_node *node, struct aodv_prefix network)
{
    const struct local_routes *local = addresses_local_routes(node);

    return addresses_uplink_works(node) && announces(node, network) &&
           covering_length(local->prefixes, local->count, network) >= 0;
}

/* If the network has come back since, a repeat would break the routes that lead to it anew. */
static void on_withdrawal(struct aodv_node *node, struct timer *timer)
{
    const struct aodv_networks *withdrawn = &node->gateway->withdrawn;

    for (size_t i = 0; i < withdrawn->count; i++)
        if (node->gateway->withdrawals_left == WITHDRAWALS || !serves(node, withdrawn->prefixes[i]))
            rerr_withdraw_network(node, withdrawn->prefixes[i]);
    if (--node->gateway->withdrawals_left > 0)
        timer_set(&node->timers, timer, node->now + WITHDRAWAL_SPACING, on_withdrawal);
    else
        node->gateway->withdrawn.count = 0;
}

static void withdraw(struct aodv_node *node, struct aodv_prefix network)
{
    struct aodv_networks *withdrawn = &node->gateway->withdrawn;

    if (withdrawn->count < AODV_MAX_NETWORKS &&
        !prefixes_have(withdrawn->prefixes, withdrawn->count, network))
        withdrawn->prefixes[withdrawn->count++] = network;
    node->gateway->withdrawals_left = WITHDRAWALS;
    timer_set(&node->timers, &node->gateway->withdrawal, node->now, on_withdrawal);
}

void gateway_withdraw_all(struct aodv_node *node)
{
    for (size_t i = 0; i < node->config.announce.count; i++)
        withdraw(node, node->config.announce.prefixes[i]);
    /* A route that reaches only a part of a network was offered under its own prefix. */
    for (size_t i = 0; i < addresses_local_routes(node)->count; i++) {
        struct aodv_prefix local = addresses_local_routes(node)->prefixes[i];

        if (announces(node, local))
            withdraw(node, local);
    }
}

void gateway_reconfigured(struct aodv_node *node, const struct aodv_config *before)
{
    const struct aodv_networks *announce = &node->config.announce;

    for (size_t i = 0; i < before->announce.count; i++)
        if (!prefixes_have(announce->prefixes, announce->count, before->announce.prefixes[i]))
            withdraw(node, before->announce.prefixes[i]);
    gateway_review(node);
    if (reboot_ready_at(node) != AODV_NEVER)
        export_fallbacks(node, &before->accept);
}

void gateway_set_local_routes(struct aodv_node *node, const struct aodv_prefix *routes,
                              size_t count)
{
    const struct local_routes *local = addresses_local_routes(node);
    const struct aodv_networks *announce = &node->config.announce;

    count = MIN(count, AODV_MAX_LOCAL_ROUTES);
    for (size_t old = 0; old < local->count; old++) {
        for (size_t i = 0; i < announce->count; i++) {
            struct aodv_prefix had = local->prefixes[old];
            struct aodv_prefix served =
                had.length > announce->prefixes[i].length ? had : announce->prefixes[i];

            if (prefixes_overlap(announce->prefixes[i], had) &&
                covering_length(routes, count, served) < 0)
                withdraw(node, served);
        }
    }
    addresses_set_local_routes(node, routes, count);
    gateway_review(node);
}
