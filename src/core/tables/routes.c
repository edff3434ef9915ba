#include "core/tables/routes.h"

#include "core/hooks/event_queue.h"
#include "core/hooks/policies.h"
#include "core/node/addresses.h"

/* Invalid entries outlive DELETE_PERIOD by this factor: forgetting a number early can loop. */
#define MEMORY_FACTOR 4
#define SPARE_ROOM 16

struct routes {
    struct aodv_table table;
    size_t valid_count;
    LIST_HEAD(, route) external;
    size_t external_count;
    TAILQ_HEAD(, route) unreported;
    bool withheld; /* from the host, as a policy wants every data packet */
};

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->routes->table, sizeof(struct aodv_prefix), sizeof(struct route),
                    MAX_ROUTES);
}

static void stop(struct aodv_node *node)
{
    table_clear(&node->routes->table);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "routes", (int64_t)node->routes->table.count);
    visit(sink, "valid_routes", (int64_t)node->routes->valid_count);
}

const struct module routes_module = {MODULE_STATE(routes), start, stop, gauges};

/* Finding */

const struct aodv_table *routes_table(const struct aodv_node *node)
{
    return &node->routes->table;
}

struct route *routes_first_external(const struct aodv_node *node)
{
    return LIST_FIRST(&node->routes->external);
}

bool routes_any_valid(const struct aodv_node *node)
{
    return node->routes->valid_count > 0;
}

static struct route *route_find_external(const struct aodv_node *node, struct aodv_addr addr)
{
    const struct aodv_prefix *accepted = external_accepted(node, addr);
    struct route *best = NULL;
    struct route *route;

    if (!accepted)
        return NULL;
    FOR_EACH_EXTERNAL_ROUTE(route, node)
        if (route->prefix.length >= (best ? best->prefix.length : accepted->length) &&
            aodv_prefix_contains(route->prefix, addr))
            best = route;
    return best;
}

struct route *route_find(const struct aodv_node *node, struct aodv_addr dest)
{
    if (is_external(node, dest))
        return route_find_external(node, dest);

    struct aodv_prefix host = prefix_of_host(dest);
    return aodv_table_get(&node->routes->table, &host);
}

struct route *route_find_valid(const struct aodv_node *node, struct aodv_addr dest)
{
    struct route *route = route_find(node, dest);

    return route && route->via ? route : NULL;
}

bool route_in_use(const struct aodv_node *node, const struct route *route)
{
    return node->now - route->used_at < node->params->active_route_timeout;
}

bool route_carries_transit(const struct aodv_node *node, const struct route *route)
{
    return node->now - route->transit_at < node->params->active_route_timeout;
}

bool route_is_vouched(const struct aodv_node *node, const struct route *route)
{
    return route->via && route->vouched_until - node->now >= AODV_MS;
}

bool neighbor_carries_data(const struct aodv_node *node, const struct neighbor *neighbor)
{
    const struct route *route;

    LIST_FOREACH(route, &neighbor->routes, of_neighbor)
        if (route_in_use(node, route))
            return true;
    return neighbor->pins > 0 && node->now - neighbor->use.at < node->params->active_route_timeout;
}

/* Who must be told of a loss */

void precursors_add(struct precursors *precursors, struct aodv_next_hop link)
{
    if (precursors->count == PRECURSORS_NONE) {
        *precursors = (struct precursors){PRECURSORS_ONE, link};
    } else if (!next_hop_equal(precursors->link, link)) {
        precursors->count = PRECURSORS_MANY;
        if (precursors->link.interface != link.interface)
            precursors->link.interface = 0;
    }
}

void route_queue_report(struct aodv_node *node, struct route *route)
{
    route->unreported = true;
    TAILQ_INSERT_TAIL(&node->routes->unreported, route, report);
}

void route_cancel_report(struct aodv_node *node, struct route *route)
{
    if (route->unreported)
        TAILQ_REMOVE(&node->routes->unreported, route, report);
    route->unreported = false;
}

struct route *routes_first_unreported(const struct aodv_node *node)
{
    return TAILQ_FIRST(&node->routes->unreported);
}

/* The host's table */

static bool is_in_force(const struct aodv_node *node, struct aodv_prefix accepted)
{
    const struct aodv_networks *accept = &node->config.accept;
    const struct local_routes *local = addresses_local_routes(node);

    return prefixes_have(accept->prefixes, accept->count, accepted) &&
           !prefixes_have(local->prefixes, local->count, accepted);
}

/* An invalid entry catches its packets too: a wider route might lead back to their sender. */
void route_export_fallback(struct aodv_node *node, struct aodv_prefix prefix, bool in_table)
{
    if (node->interface_count > 0 && (in_table || is_in_force(node, prefix)))
        node->host.set_route(node->user, prefix, (struct aodv_next_hop){0});
    else
        node->host.remove_route(node->user, prefix);
}

static void export(struct aodv_node *node, const struct route *route, bool set)
{
    if (node->routes->withheld)
        return;
    if (set)
        node->host.set_route(node->user, route->prefix, route->link);
    else if (route->external)
        route_export_fallback(node, route->prefix, true);
    else
        node->host.remove_route(node->user, route->prefix);
}

void routes_export(struct aodv_node *node, bool set)
{
    AODV_TABLE_FOREACH(struct route, route, &node->routes->table)
        if (route->via)
            export(node, route, set);
}

void routes_follow_policies(struct aodv_node *node)
{
    if (node->routes->withheld == policies_inspect_packets(node))
        return;
    routes_export(node, false);
    node->routes->withheld = policies_inspect_packets(node);
    routes_export(node, true);
}

/* An entry's life */

static void report(struct aodv_node *node, const struct route *route, const char *why_down)
{
    event_report(node, &(struct aodv_event){
                           .type = why_down ? AODV_EVENT_ROUTE_DOWN : AODV_EVENT_ROUTE_UP,
                           .subject = route->dest,
                           .via = route->link.addr,
                           .hops = route->metric.hops,
                           .seq = route->seq,
                           .text = why_down,
                           .network = route->prefix,
                       });
}

void route_delete(struct aodv_node *node, struct route *route, const char *why)
{
    route_invalidate(node, route, why);
    route_cancel_report(node, route);
    timer_cancel(&node->timers, &route->timer);
    if (route->external) {
        LIST_REMOVE(route, of_external);
        node->routes->external_count--;
        route_export_fallback(node, route->prefix, false);
    }
    aodv_table_delete(&node->routes->table, route);
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct route *route = CONTAINER_OF(timer, struct route, timer);

    if (route->expires > node->now) {
        timer_set(&node->timers, timer, route->expires, on_timer);
    } else if (route->via) {
        route_invalidate(node, route, "unused");
        /* A neighbor's route may last a little longer than this one. */
        route->repairable_until = node->now + node->params->delete_period;
    } else if (route->unreported ||
               (!route->external && node->listeners->is_sought(node, route->dest))) {
        route_remember(node, route);
    } else {
        route_delete(node, route, NULL);
    }
}

static void set_expiry(struct aodv_node *node, struct route *route, aodv_time lifetime)
{
    route->expires = node->now + lifetime;
    timer_hasten(&node->timers, &route->timer, route->expires, on_timer);
}

void route_keep(struct aodv_node *node, struct route *route, aodv_time lifetime)
{
    route->expires = MAX(route->expires, node->now + lifetime);
}

void route_remember(struct aodv_node *node, struct route *route)
{
    set_expiry(node, route, MEMORY_FACTOR * node->params->delete_period);
}

struct route *route_obtain_network(struct aodv_node *node, struct aodv_addr dest, uint8_t length)
{
    bool external = is_external(node, dest);
    struct aodv_prefix prefix = external ? prefix_of(dest, length) : prefix_of_host(dest);
    bool created = false;

    if (!node_may_seek(node, dest) ||
        (external && node->routes->external_count == MAX_EXTERNAL_ROUTES &&
         !aodv_table_get(&node->routes->table, &prefix)))
        return NULL;

    struct route *route = table_obtain(&node->routes->table, &prefix, &created);
    if (!route)
        return NULL;
    route->dest = dest;
    if (!created)
        return route;
    route->learned_at = route->used_at = route->transit_at = LONG_AGO;
    route->repairable_until = route->nudged_at = route->vouched_until = LONG_AGO;
    route_remember(node, route);
    route->external = external;
    if (external) {
        LIST_INSERT_HEAD(&node->routes->external, route, of_external);
        node->routes->external_count++;
    }
    return route;
}

struct route *route_obtain(struct aodv_node *node, struct aodv_addr dest)
{
    const struct aodv_prefix *accepted = external_accepted(node, dest);
    const struct route *known = accepted ? route_find_external(node, dest) : NULL;

    return route_obtain_network(node, dest,
                                known      ? known->prefix.length
                                : accepted ? accepted->length
                                           : 0);
}

/* RFC 3561 6.11 */
void route_invalidate(struct aodv_node *node, struct route *route, const char *why)
{
    if (!route->via)
        return;
    LIST_REMOVE(route, of_neighbor);
    route->via = NULL;
    node->routes->valid_count--;
    /* Once is enough, and more would outrun the destination's own number. */
    route->seq += route->has_seq && !route->raised;
    route->raised = route->has_seq;
    route->repairable_until = LONG_AGO;
    route_remember(node, route);
    export(node, route, false);
    report(node, route, why);
}

void route_retract(struct aodv_node *node, struct aodv_addr dest, uint32_t seq)
{
    struct route *route = route_obtain(node, dest);

    if (!route || (route->has_seq && aodv_seq_ahead(route->seq, seq) > 0))
        return;
    route_invalidate(node, route, "retracted");
    route->seq = seq + 1;
    route->has_seq = route->raised = true;
    route->repairable_until = node->now + node->params->delete_period;
    route_remember(node, route);
}

void route_set_next_hop(struct aodv_node *node, struct route *route, struct neighbor *via,
                        aodv_time lifetime)
{
    struct neighbor *before = route->via;

    if (before == via) {
        route_keep(node, route, lifetime);
        return;
    }
    if (before) {
        LIST_REMOVE(route, of_neighbor);
        node->counters.route_changes++;
        route_keep(node, route, lifetime);
    } else {
        node->routes->valid_count++;
        set_expiry(node, route, lifetime);
    }
    LIST_INSERT_HEAD(&via->routes, route, of_neighbor);
    route->via = via;
    route->link = via->link;
    route_cancel_report(node, route);
    export(node, route, true);
    report(node, route, NULL);
}

void routes_drop_foreign(struct aodv_node *node)
{
    AODV_TABLE_FOREACH(struct route, route, &node->routes->table)
        if (route->external ? !is_external(node, route->dest)
                            : is_external(node, route->dest) || !node_may_seek(node, route->dest))
            route_delete(node, route, "no longer in the mesh");
}

/* The oldest entry that carries no data gives way. */
static void make_room_for_network(struct aodv_node *node)
{
    struct route *oldest = NULL;
    struct route *route;

    if (node->routes->external_count < MAX_EXTERNAL_ROUTES)
        return;
    FOR_EACH_EXTERNAL_ROUTE(route, node)
        if (!route_in_use(node, route))
            oldest = route;
    if (oldest) {
        node->counters.evictions++;
        route_delete(node, oldest, "table full");
    }
}

/* The oldest entries go first; those in use are passed over. */
void routes_make_room(struct aodv_node *node)
{
    for (int tries = 0;
         tries < 4 * SPARE_ROOM && node->routes->table.count > MAX_ROUTES - SPARE_ROOM; tries++) {
        struct route *route = aodv_table_next(&node->routes->table, NULL);

        if (route_in_use(node, route)) {
            table_touch(&node->routes->table, route);
        } else {
            node->counters.evictions++;
            route_delete(node, route, "table full");
        }
    }
    make_room_for_network(node);
}
