#include "daemon/mesh/uplinks.h"

#include <errno.h>
#include <stdlib.h>

struct scan {
    const struct uplinks *uplinks;
    size_t count;
    bool overflow;
    struct foreign_route routes[AODV_MAX_LOCAL_ROUTES];
    struct aodv_prefix usable[AODV_MAX_LOCAL_ROUTES];
};

bool uplinks_matter(const struct uplinks *uplinks)
{
    return uplinks->config->announce.count + uplinks->config->accept.count > 0;
}

static bool concerns(const struct uplinks *uplinks, const struct foreign_route *route)
{
    struct aodv_prefix mesh = uplinks->attachment->prefix, dest = route->dest;

    if ((dest.length >= mesh.length && aodv_prefix_contains(mesh, dest.addr)) ||
        (aodv_addr_is_set(dest.addr) && !addr_is_unicast(dest.addr)))
        return false;
    return aodv_networks_overlap(&uplinks->config->announce, dest) ||
           (route->is_main && aodv_networks_overlap(&uplinks->config->accept, dest));
}

/* If there are too many routes, keeps the widest. A narrow route needs the engine's care least,
 * because the kernel prefers the longest prefix anyway. */
static void note_route(void *sink, const struct foreign_route *route)
{
    struct scan *scan = sink;
    size_t narrowest = 0;

    if (!concerns(scan->uplinks, route))
        return;
    if (scan->count < AODV_MAX_LOCAL_ROUTES) {
        scan->routes[scan->count++] = *route;
        return;
    }
    scan->overflow = true;
    for (size_t i = 1; i < scan->count; i++)
        if (scan->routes[i].dest.length > scan->routes[narrowest].dest.length)
            narrowest = i;
    if (route->dest.length < scan->routes[narrowest].dest.length)
        scan->routes[narrowest] = *route;
}

int uplinks_route(const struct uplinks *uplinks, struct aodv_addr dest, struct foreign_route *route)
{
    const struct attachment *attachment = uplinks->attachment;
    struct aodv_addr source = prefix_first_host(attachment->prefix);

    if (attachment_owns(attachment, source))
        source = prefix_first_host(prefix_half(attachment->prefix, 1));
    return rtnl_route_for_arrival(uplinks->rtnl, attachment->interfaces[0].id, source, dest, route);
}

/* Asks about a few addresses, since some other route may have taken any one of them. */
static int serves(const struct uplinks *uplinks, const struct foreign_route *route,
                  struct aodv_prefix part)
{
    for (int tries = 0; tries < 3; tries++) {
        struct aodv_prefix upper = prefix_is_host(part) ? part : prefix_half(part, 1);
        struct foreign_route taken;
        int result = uplinks_route(uplinks, prefix_first_host(upper), &taken);

        if (result < 0 || (result && taken.table == route->table))
            return result;
        part = prefix_is_host(part) ? part : prefix_half(part, 0);
    }
    return 0;
}

/* Returns 1, 0 or a negative errno. */
static int is_usable(const struct uplinks *uplinks, const struct foreign_route *route)
{
    const struct aodv_networks *announce = &uplinks->config->announce;
    int result = route->is_local || !aodv_networks_overlap(announce, route->dest);

    for (const struct aodv_prefix *network = announce->prefixes;
         result == 0 && network < announce->prefixes + announce->count; network++)
        if (prefixes_overlap(*network, route->dest))
            result = serves(uplinks, route,
                            network->length > route->dest.length ? *network : route->dest);
    return result;
}

static int refresh_with(struct scan *scan, struct aodv_node *node)
{
    const struct uplinks *uplinks = scan->uplinks;
    int result = rtnl_each_foreign_route(uplinks->rtnl, note_route, scan);
    size_t count = 0;

    for (size_t i = 0; i < scan->count && result >= 0; i++)
        if ((result = is_usable(uplinks, &scan->routes[i])) > 0)
            scan->usable[count++] = scan->routes[i].dest;
    if (result < 0)
        return result;
    if (scan->overflow)
        log_warning(uplinks->log, "more than %d routes overlap [external]; heeding only the widest",
                    AODV_MAX_LOCAL_ROUTES);
    aodv_node_set_local_routes(node, scan->usable, count, clock_now());
    return 0;
}

int uplinks_refresh(const struct uplinks *uplinks, struct aodv_node *node)
{
    if (!uplinks_matter(uplinks) || uplinks->attachment->count == 0) {
        aodv_node_set_local_routes(node, NULL, 0, clock_now());
        return 0;
    }

    struct scan *scan = calloc(1, sizeof *scan);
    if (!scan)
        return -ENOMEM;
    scan->uplinks = uplinks;

    int result = refresh_with(scan, node);
    free(scan);
    return result;
}
