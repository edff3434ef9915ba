#include "core/external.h"

#include "core/rerr.h"

/* A withdrawal is broadcast, and no later packet prompts another. */
#define WITHDRAWALS 3
#define WITHDRAWAL_SPACING (400 * AODV_MS)

bool is_external(const struct aodv_node *node, struct aodv_addr addr)
{
    return !aodv_prefix_contains(node->self.mesh, addr);
}

static const struct aodv_prefix *longest_match(const struct aodv_prefix *list, size_t count,
                                               struct aodv_addr addr)
{
    const struct aodv_prefix *best = NULL;

    for (const struct aodv_prefix *prefix = list; prefix < list + count; prefix++)
        if (aodv_prefix_contains(*prefix, addr) && (!best || prefix->length > best->length))
            best = prefix;
    return best;
}

static bool has_prefix(const struct aodv_prefix *list, size_t count, struct aodv_prefix prefix)
{
    for (size_t i = 0; i < count; i++)
        if (prefix_equal(list[i], prefix))
            return true;
    return false;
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

/* Those of the three lists that hold an address. */
struct matches {
    const struct aodv_prefix *announced, *accepted, *local;
};

static struct matches match(const struct aodv_node *node, struct aodv_addr addr)
{
    const struct aodv_config *config = &node->config;

    if (!is_external(node, addr) || !addr_is_unicast(addr))
        return (struct matches){0};
    return (struct matches){
        longest_match(config->announce.prefixes, config->announce.count, addr),
        longest_match(config->accept.prefixes, config->accept.count, addr),
        longest_match(node->local_routes, node->local_route_count, addr),
    };
}

static bool accepts(struct matches found)
{
    return found.accepted && (!found.local || found.accepted->length > found.local->length);
}

const struct aodv_prefix *external_announced(const struct aodv_node *node, struct aodv_addr addr)
{
    if (node->config.announce.count == 0)
        return NULL;

    struct matches found = match(node, addr);
    return found.local && !accepts(found) ? found.announced : NULL;
}

uint8_t external_reach(const struct aodv_node *node, struct aodv_prefix announced,
                       struct aodv_addr addr)
{
    uint8_t widest = ADDR_BITS;

    for (size_t i = 0; i < node->local_route_count; i++)
        if (aodv_prefix_contains(node->local_routes[i], addr))
            widest = MIN(widest, node->local_routes[i].length);
    return MAX(widest, announced.length);
}

const struct aodv_prefix *external_accepted(const struct aodv_node *node, struct aodv_addr addr)
{
    struct matches found = match(node, addr);

    return accepts(found) ? found.accepted : NULL;
}

struct route *external_route(const struct aodv_node *node, struct aodv_addr addr)
{
    const struct aodv_prefix *accepted = external_accepted(node, addr);
    struct route *best = NULL;
    struct route *route;

    if (!accepted)
        return NULL;
    LIST_FOREACH(route, &node->external_routes, of_external)
        if (route->prefix.length >= (best ? best->prefix.length : accepted->length) &&
            aodv_prefix_contains(route->prefix, addr))
            best = route;
    return best;
}

/* The RREP's own field cannot say 0, and other kinds of reply lack it. */
void external_mark_reply(struct aodv_message *reply, uint8_t length)
{
    reply->prefix_size = length % ADDR_BITS;
    aodv_ext_set(reply, EXT_PREFIX_LENGTH, &length, sizeof length);
}

uint8_t aodv_reply_prefix_length(const struct aodv_message *reply)
{
    size_t size;
    const uint8_t *length = aodv_ext_get(reply, EXT_PREFIX_LENGTH, &size);

    if (size == 1 && *length <= ADDR_BITS)
        return *length;
    return reply->prefix_size ? reply->prefix_size : ADDR_BITS;
}

bool external_reply_length(const struct aodv_node *node, const struct aodv_message *reply,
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

/* Not while copies of the reply that made the entry may still be on their way back here. */
void external_drop_doubted(struct aodv_node *node, struct aodv_addr addr, uint8_t length)
{
    struct route *route;

    while ((route = external_route(node, addr)) && route->doubted &&
           route->prefix.length > length &&
           node->now - route->doubted_at > node->params->net_traversal_time / 2)
        give_up(node, route, "refuted");
}

static bool is_in_force(const struct aodv_node *node, struct aodv_prefix accepted)
{
    const struct aodv_networks *accept = &node->config.accept;

    return has_prefix(accept->prefixes, accept->count, accepted) &&
           !has_prefix(node->local_routes, node->local_route_count, accepted);
}

/* An invalid entry catches its packets too: a wider route might lead back to their sender. */
void external_export_fallback(struct aodv_node *node, struct aodv_prefix prefix, bool in_table)
{
    if (node->interface_count > 0 && (in_table || is_in_force(node, prefix)))
        node->host.set_route(node->user, prefix, (struct aodv_next_hop){0});
    else
        node->host.remove_route(node->user, prefix);
}

static void export_fallbacks(struct aodv_node *node, const struct aodv_networks *networks)
{
    for (size_t i = 0; i < networks->count; i++)
        if (node->inspecting || !aodv_table_get(&node->routes, &networks->prefixes[i]))
            external_export_fallback(node, networks->prefixes[i], false);
}

void external_review(struct aodv_node *node)
{
    struct route *next;

    if (node->ready_at == AODV_NEVER)
        return;
    for (struct route *route = LIST_FIRST(&node->external_routes); route; route = next) {
        const struct aodv_networks *accept = &node->config.accept;

        next = LIST_NEXT(route, of_external);
        if (covering_length(accept->prefixes, accept->count, route->prefix) <=
            covering_length(node->local_routes, node->local_route_count, route->prefix))
            give_up(node, route, "no longer accepted");
    }
    export_fallbacks(node, &node->config.accept);
}

/* The oldest entry that carries no data gives way. */
void external_make_room(struct aodv_node *node)
{
    struct route *oldest = NULL;
    struct route *route;

    if (node->external_route_count < MAX_EXTERNAL_ROUTES)
        return;
    LIST_FOREACH(route, &node->external_routes, of_external)
        if (!route_in_use(node, route))
            oldest = route;
    if (oldest) {
        node->counters.evictions++;
        route_delete(node, oldest, "table full");
    }
}

void external_remove_fallbacks(struct aodv_node *node)
{
    const struct route *route;

    LIST_FOREACH(route, &node->external_routes, of_external)
        node->host.remove_route(node->user, route->prefix);
    for (size_t i = 0; i < node->config.accept.count; i++)
        node->host.remove_route(node->user, node->config.accept.prefixes[i]);
}

static void on_withdrawal(struct aodv_node *node, struct timer *timer)
{
    for (size_t i = 0; i < node->withdrawn.count; i++)
        rerr_withdraw_network(node, node->withdrawn.prefixes[i]);
    if (--node->withdrawals_left > 0)
        timer_set(&node->timers, timer, node->now + WITHDRAWAL_SPACING, on_withdrawal);
    else
        node->withdrawn.count = 0;
}

static void withdraw(struct aodv_node *node, struct aodv_prefix network)
{
    struct aodv_networks *withdrawn = &node->withdrawn;

    if (withdrawn->count < AODV_MAX_NETWORKS &&
        !has_prefix(withdrawn->prefixes, withdrawn->count, network))
        withdrawn->prefixes[withdrawn->count++] = network;
    node->withdrawals_left = WITHDRAWALS;
    timer_set(&node->timers, &node->withdrawal, node->now, on_withdrawal);
}

void external_reconfigured(struct aodv_node *node, const struct aodv_config *before)
{
    const struct aodv_networks *announce = &node->config.announce;

    for (size_t i = 0; i < before->announce.count; i++)
        if (!has_prefix(announce->prefixes, announce->count, before->announce.prefixes[i]))
            withdraw(node, before->announce.prefixes[i]);
    external_review(node);
    if (node->ready_at != AODV_NEVER)
        export_fallbacks(node, &before->accept);
}

static bool overlap(struct aodv_prefix a, struct aodv_prefix b)
{
    return aodv_prefix_contains(a, b.addr) || aodv_prefix_contains(b, a.addr);
}

static bool overlaps_any(const struct aodv_networks *networks, struct aodv_prefix prefix)
{
    for (size_t i = 0; i < networks->count; i++)
        if (overlap(networks->prefixes[i], prefix))
            return true;
    return false;
}

bool aodv_config_concerns(const struct aodv_config *config, struct aodv_prefix local_route)
{
    return overlaps_any(&config->announce, local_route) ||
           overlaps_any(&config->accept, local_route);
}

void aodv_node_set_local_routes(struct aodv_node *node, const struct aodv_prefix *routes,
                                size_t count, aodv_time now)
{
    const struct aodv_networks *announce = &node->config.announce;

    step_begin(node, now);
    count = MIN(count, AODV_MAX_LOCAL_ROUTES);
    for (size_t old = 0; old < node->local_route_count; old++) {
        for (size_t i = 0; i < announce->count; i++) {
            struct aodv_prefix had = node->local_routes[old];
            struct aodv_prefix served =
                had.length > announce->prefixes[i].length ? had : announce->prefixes[i];

            if (overlap(announce->prefixes[i], had) && covering_length(routes, count, served) < 0)
                withdraw(node, served);
        }
    }
    for (size_t i = 0; i < count; i++)
        node->local_routes[i] = routes[i];
    node->local_route_count = count;
    external_review(node);
    step_end(node);
}
