#include "daemon/mesh/routes.h"

#include "linux/rules.h"

#include <errno.h>
#include <string.h>

/* The engine's routes */

static bool route_failed(struct routes *routes, const char *verb, struct aodv_prefix dest,
                         int result)
{
    routes->failures++;
    log_warning(routes->log, "cannot %s the route to %s: %s", verb, prefix_format(dest).text,
                strerror(-result));
    return false;
}

static enum route_kind kind_of(const struct routes *routes, struct aodv_prefix dest)
{
    return prefix_is_host(dest) &&
                   aodv_prefix_contains(routes->capture->attachment->prefix, dest.addr)
               ? ROUTE_PATH
               : ROUTE_EXTERNAL;
}

/* An IPv6 route names even a neighbor as its own gateway. A relay sends no redirect to a source
 * that it reaches through a gateway, and there is no sysctl to stop them. */
bool routes_set(struct routes *routes, struct aodv_prefix dest, struct aodv_next_hop via)
{
    const struct attachment *attachment = routes->capture->attachment;
    bool is_on_link = attachment->family == IPV4 && prefix_equal(dest, prefix_of_host(via.addr));
    struct kernel_route route = {kind_of(routes, dest),
                                 dest,
                                 via.interface,
                                 is_on_link ? ADDR_NONE : via.addr,
                                 attachment->interfaces[0].addr,
                                 .mtu = prefix_is_host(dest) ? path_mtu_of(&routes->mtus, dest.addr)
                                                             : 0};

    if (!via.interface)
        route = capture_route(routes->capture, route.kind, dest, 0);

    int result = rtnl_set_route(routes->rtnl, &route);

    return result >= 0 || route_failed(routes, "set", dest, result);
}

static void keep_path_mtu(struct routes *routes, struct aodv_addr dest)
{
    unsigned mtu = rtnl_path_mtu(routes->rtnl, dest), known = path_mtu_of(&routes->mtus, dest);

    if (mtu == 0 || mtu >= (known ? known : attachment_largest_mtu(routes->capture->attachment)))
        return;
    path_mtus_note(&routes->mtus, dest, mtu, clock_now());
    routes_set_fixed(routes);
}

bool routes_remove(struct routes *routes, struct aodv_prefix dest)
{
    struct kernel_route route = {kind_of(routes, dest), dest};

    if (route.kind == ROUTE_PATH)
        keep_path_mtu(routes, dest.addr);

    int result = rtnl_remove_route(routes->rtnl, &route);

    routes->has_leftovers |= result < 0;
    return result >= 0 || route_failed(routes, "remove", dest, result);
}

/* Fixed routes */

struct setter {
    struct rtnl *rtnl;
    uint64_t digest;
    int result;
};

static void set_fixed(void *sink, const struct kernel_route *route)
{
    static const uint8_t no_key[AODV_KEY_SIZE];
    struct setter *setter = sink;

    setter->digest =
        setter->digest * 31 + aodv_hash(no_key, &route->dest, sizeof route->dest) + route->rank;
    if (setter->result == 0)
        setter->result = rtnl_set_route(setter->rtnl, route);
}

struct finder {
    const struct kernel_route *route;
    bool found;
};

static void compare_fixed(void *sink, const struct kernel_route *route)
{
    struct finder *finder = sink;

    finder->found |= route->kind == finder->route->kind && route->rank == finder->route->rank &&
                     prefix_equal(route->dest, finder->route->dest);
}

static bool is_no_outdated_fixed(void *user, const struct kernel_route *route)
{
    const struct routes *routes = user;
    struct finder finder = {route, route->kind == ROUTE_PATH || route->kind == ROUTE_EXTERNAL ||
                                       route->kind == ROUTE_PIN};

    if (!finder.found)
        fixed_routes_each(routes->capture, &routes->mtus, compare_fixed, &finder);
    return finder.found;
}

int routes_set_fixed(struct routes *routes)
{
    struct setter setter = {routes->rtnl};

    path_mtus_expire(&routes->mtus, clock_now());
    if (routes->rtnl->family == IPV6)
        setter.result = rules_add_control(routes->rtnl);
    fixed_routes_each(routes->capture, &routes->mtus, set_fixed, &setter);
    if (setter.result == -EOPNOTSUPP && routes->capture->diversion.program) {
        capture_give_up_diversion(routes->capture, setter.result);
        return -EAGAIN;
    }
    if (routes->fixed && routes->fixed != setter.digest &&
        rtnl_purge_routes(routes->rtnl, is_no_outdated_fixed, routes) < 0)
        routes->has_leftovers = true;
    routes->fixed = setter.digest;
    return setter.result;
}

/* Leftovers */

struct wanted {
    struct routes *routes;
    const struct aodv_node *node;
};

/* flow_routes.c looks after the pins. */
static bool is_wanted(void *user, const struct kernel_route *route)
{
    const struct wanted *wanted = user;
    struct aodv_route_info known;

    if (route->kind != ROUTE_PATH)
        return route->kind != ROUTE_EXTERNAL && is_no_outdated_fixed(wanted->routes, route);
    return aodv_node_route(wanted->node, route->dest.addr, &known) && known.valid;
}

/* The purge takes every route to an external network, and the engine then sets again those that
 * it still wants. */
int routes_remove_leftovers(struct routes *routes, struct aodv_node *node)
{
    if (!routes->has_leftovers)
        return 0;

    int result = rtnl_purge_routes(routes->rtnl, is_wanted, &(struct wanted){routes, node});
    routes->has_leftovers = result < 0;
    aodv_node_restore_routes(node);
    return result;
}
