#include "daemon/mesh/uplinks.h"

struct scan {
    const struct uplinks *uplinks;
    struct aodv_prefix routes[AODV_MAX_LOCAL_ROUTES];
    size_t count;
    bool overflow;
};

bool uplinks_matter(const struct uplinks *uplinks)
{
    return uplinks->config->announce.count + uplinks->config->accept.count > 0;
}

/* If there are too many routes, keeps the widest. A narrow route needs the engine's care least,
 * because the kernel prefers the longest prefix anyway. */
static void note_route(void *sink, struct aodv_prefix route)
{
    struct scan *scan = sink;
    struct aodv_prefix mesh = scan->uplinks->attachment->prefix;
    size_t narrowest = 0;

    if (!aodv_config_concerns(scan->uplinks->config, route) ||
        (route.length >= mesh.length && aodv_prefix_contains(mesh, route.addr)))
        return;
    if (scan->count < AODV_MAX_LOCAL_ROUTES) {
        scan->routes[scan->count++] = route;
        return;
    }
    scan->overflow = true;
    for (size_t i = 1; i < scan->count; i++)
        if (scan->routes[i].length > scan->routes[narrowest].length)
            narrowest = i;
    if (route.length < scan->routes[narrowest].length)
        scan->routes[narrowest] = route;
}

int uplinks_refresh(const struct uplinks *uplinks, struct aodv_node *node)
{
    struct scan scan = {uplinks};
    int result = uplinks_matter(uplinks) && uplinks->attachment->count > 0
                     ? rtnl_each_foreign_route(uplinks->rtnl, note_route, &scan)
                     : 0;

    if (result < 0)
        return result;
    if (scan.overflow)
        log_warning(uplinks->log, "more than %d routes overlap [external]; heeding only the widest",
                    AODV_MAX_LOCAL_ROUTES);
    aodv_node_set_local_routes(node, scan.routes, scan.count, clock_now());
    return 0;
}
