#include "daemon/uplinks.h"

#include "daemon/daemon.h"

struct survey {
    const struct daemon *daemon;
    struct aodv_prefix routes[AODV_MAX_LOCAL_ROUTES];
    size_t count;
    bool overflow;
};

bool uplinks_matter(const struct daemon *daemon)
{
    return daemon->settings.engine.announce.count + daemon->settings.engine.accept.count > 0;
}

/* Narrow routes win in the kernel by themselves, so the widest are the ones to keep. */
static void note_route(void *sink, struct aodv_prefix route)
{
    struct survey *survey = sink;
    struct aodv_prefix mesh = survey->daemon->mesh.prefix;
    size_t narrowest = 0;

    if (!aodv_config_concerns(&survey->daemon->settings.engine, route) ||
        (route.length >= mesh.length && aodv_prefix_contains(mesh, route.addr)))
        return;
    if (survey->count < AODV_MAX_LOCAL_ROUTES) {
        survey->routes[survey->count++] = route;
        return;
    }
    survey->overflow = true;
    for (size_t i = 1; i < survey->count; i++)
        if (survey->routes[i].length > survey->routes[narrowest].length)
            narrowest = i;
    if (route.length < survey->routes[narrowest].length)
        survey->routes[narrowest] = route;
}

int uplinks_refresh(struct daemon *daemon)
{
    struct survey survey = {daemon};
    int result = uplinks_matter(daemon) && daemon->mesh.attached_count > 0
                     ? rtnl_each_foreign_route(&daemon->rtnl, note_route, &survey)
                     : 0;

    if (result < 0)
        return result;
    if (survey.overflow)
        log_warning(daemon->log, "more than %d routes overlap [external]; heeding only the widest",
                    AODV_MAX_LOCAL_ROUTES);
    aodv_node_set_local_routes(daemon->node, survey.routes, survey.count, clock_now());
    return 0;
}
