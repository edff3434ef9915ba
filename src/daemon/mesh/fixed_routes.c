#include "daemon/mesh/fixed_routes.h"

struct plan {
    const struct capture *capture;
    fixed_route_fn *visit;
    void *sink;
};

/* The kernel has a route of its own to an interface's whole subnet. A route to each half is more
 * specific, and so wins without replacing that one. */
static void capture_halves(const struct plan *plan, struct aodv_prefix whole, size_t interface)
{
    for (int half = 0; half < 2; half++) {
        struct kernel_route route =
            capture_route(plan->capture, ROUTE_CAPTURE, prefix_half(whole, half), interface);

        plan->visit(plan->sink, &route);
    }
}

/* Each interface has its own routes, for the sockets that are bound to it. */
static void plan_interface(const struct plan *plan, size_t interface)
{
    const struct attachment *attachment = plan->capture->attachment;
    struct aodv_prefix subnet = attachment->links[interface].subnet;

    if (interface == 0 || plan->capture->diversion.program)
        capture_halves(plan, attachment->prefix, interface);
    if (subnet.length > attachment->prefix.length && !prefix_is_host(subnet))
        capture_halves(plan, subnet, interface);
    if (attachment->family == IPV6)
        plan->visit(plan->sink, &(struct kernel_route){ROUTE_CONTROL, family_everything(IPV6),
                                                       attachment->interfaces[interface].id,
                                                       .rank = (unsigned)interface});
}

void fixed_routes_each(const struct capture *capture, const struct path_mtus *mtus,
                       fixed_route_fn *visit, void *sink)
{
    const struct attachment *attachment = capture->attachment;
    struct aodv_addr broadcast = prefix_broadcast(attachment->prefix);
    bool hears_broadcast = !aodv_addr_is_set(broadcast);

    if (!attachment->count)
        return;
    for (size_t i = 0; i < attachment->count; i++) {
        plan_interface(&(struct plan){capture, visit, sink}, i);
        hears_broadcast |=
            aodv_addr_equal(prefix_broadcast(attachment->links[i].subnet), broadcast);
    }
    /* A neighbor with 10.0.0.2/24 broadcasts to 10.0.0.255. If this node has 10.0.0.1/32, its
     * kernel takes that for a broadcast address only when a route says so. */
    if (!hears_broadcast)
        visit(sink, &(struct kernel_route){ROUTE_BROADCAST, prefix_of_host(broadcast),
                                           attachment->interfaces[0].id});
    for (const struct path_mtu *path = mtus->list; path < mtus->list + mtus->count; path++) {
        struct kernel_route route =
            capture_route(capture, ROUTE_CAPTURE, prefix_of_host(path->dest), 0);

        route.mtu = path->mtu;
        visit(sink, &route);
    }
}
