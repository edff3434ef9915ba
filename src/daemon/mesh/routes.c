#include "daemon/mesh/routes.h"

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
    return dest.length == ADDR_BITS && aodv_prefix_contains(routes->attachment->prefix, dest.addr)
               ? ROUTE_PATH
               : ROUTE_EXTERNAL;
}

bool routes_set(struct routes *routes, struct aodv_prefix dest, struct aodv_next_hop via)
{
    bool direct = dest.length == ADDR_BITS && aodv_addr_equal(dest.addr, via.addr);
    struct kernel_route route = {kind_of(routes, dest), dest, via.interface,
                                 direct ? ADDR_NONE : via.addr,
                                 routes->attachment->interfaces[0].addr};
    int result = rtnl_set_route(routes->rtnl, &route);

    return result >= 0 || route_failed(routes, "set", dest, result);
}

bool routes_remove(struct routes *routes, struct aodv_prefix dest)
{
    struct kernel_route route = {kind_of(routes, dest), dest};
    int result = rtnl_remove_route(routes->rtnl, &route);

    routes->has_leftovers |= result < 0;
    return result >= 0 || route_failed(routes, "remove", dest, result);
}

/* Fixed routes */

int routes_set_fixed(struct routes *routes, unsigned tun)
{
    struct fixed_routes plan;
    int result = 0;

    fixed_routes_plan(&plan, routes->attachment, tun);
    for (size_t i = 0; i < plan.count && result == 0; i++)
        result = rtnl_set_route(routes->rtnl, &plan.list[i]);
    for (size_t i = 0; i < routes->fixed.count; i++) {
        const struct kernel_route *old = &routes->fixed.list[i];

        if (!fixed_routes_have(&plan, old) && rtnl_remove_route(routes->rtnl, old) < 0)
            routes->has_leftovers = true;
    }
    routes->fixed = plan;
    return result;
}

/* Leftovers */

struct wanted {
    const struct fixed_routes *fixed;
    const struct aodv_node *node;
};

static bool is_wanted(void *user, const struct kernel_route *route)
{
    const struct wanted *wanted = user;
    struct aodv_route_info known;

    if (route->kind == ROUTE_PIN) /* flow_routes.c looks after its own */
        return true;
    if (route->kind != ROUTE_PATH)
        return fixed_routes_have(wanted->fixed, route);
    return aodv_node_route(wanted->node, route->dest.addr, &known) && known.valid;
}

/* The purge takes every route to an external network, and the engine then sets again those that
 * it still wants. */
int routes_remove_leftovers(struct routes *routes, struct aodv_node *node)
{
    if (!routes->has_leftovers)
        return 0;

    int result = rtnl_purge_routes(routes->rtnl, is_wanted, &(struct wanted){&routes->fixed, node});
    routes->has_leftovers = result < 0;
    aodv_node_restore_routes(node);
    return result;
}
