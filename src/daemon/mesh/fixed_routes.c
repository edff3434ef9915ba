#include "daemon/mesh/fixed_routes.h"

/* The kernel has a route of its own to an interface's whole subnet. A route to each half is more
 * specific, and so wins without replacing that one. */
static void capture(struct fixed_routes *plan, struct aodv_prefix whole, unsigned tun,
                    struct aodv_addr source)
{
    unsigned length = whole.length + 1U;

    for (uint32_t half = 0; half < 2; half++) {
        uint32_t first = addr_to_ipv4(whole.addr) | half << (ADDR_BITS - length);

        plan->list[plan->count++] = (struct kernel_route){
            ROUTE_CAPTURE, prefix_of(addr_from_ipv4(first), length), tun, .source = source};
    }
}

void fixed_routes_plan(struct fixed_routes *plan, const struct attachment *attachment, unsigned tun)
{
    const struct aodv_interface *first = &attachment->interfaces[0];
    struct aodv_addr broadcast = subnet_broadcast(attachment->prefix);
    bool hears_broadcast = !aodv_addr_is_set(broadcast);

    plan->count = 0;
    if (!attachment->count)
        return;
    capture(plan, attachment->prefix, tun, first->addr);
    for (size_t i = 0; i < attachment->count; i++) {
        struct aodv_prefix subnet = attachment->subnets[i];

        if (subnet.length > attachment->prefix.length && subnet.length < ADDR_BITS)
            capture(plan, subnet, tun, first->addr);
        hears_broadcast |= aodv_addr_equal(subnet_broadcast(subnet), broadcast);
    }
    /* A neighbor with 10.0.0.2/24 broadcasts to 10.0.0.255. If this node has 10.0.0.1/32, its
     * kernel takes that for a broadcast address only when a route says so. */
    if (!hears_broadcast)
        plan->list[plan->count++] =
            (struct kernel_route){ROUTE_BROADCAST, prefix_of(broadcast, ADDR_BITS), first->id};
}

bool fixed_routes_have(const struct fixed_routes *routes, const struct kernel_route *route)
{
    for (size_t i = 0; i < routes->count; i++)
        if (routes->list[i].kind == route->kind && prefix_equal(routes->list[i].dest, route->dest))
            return true;
    return false;
}
