#include "daemon/mesh/meshes.h"

#include "daemon/mesh/host.h"
#include "daemon/support/failure.h"

#include <stdlib.h>
#include <sys/param.h>

static struct mesh *of_family(const struct meshes *meshes, enum family family)
{
    for (size_t i = 0; i < meshes->count; i++)
        if (meshes->list[i]->config.family == family)
            return meshes->list[i];
    return NULL;
}

struct mesh *meshes_find(const struct meshes *meshes, struct aodv_addr addr,
                         struct aodv_text *error)
{
    struct mesh *mesh = of_family(meshes, addr_family(addr));

    if (!mesh)
        text_fail(error, "%s is an %s address, and the mesh has no such prefix",
                  AODV_ADDR_TEXT(addr), family_name(addr_family(addr)));
    return mesh;
}

/* Start and stop */

static void set_list(struct meshes *meshes, struct mesh *ipv4, struct mesh *ipv6)
{
    meshes->count = 0;
    if (ipv4)
        (meshes->list[meshes->count++] = ipv4)->sibling = ipv6;
    if (ipv6)
        (meshes->list[meshes->count++] = ipv6)->sibling = ipv4;
}

static void replace(struct meshes *meshes, enum family family, struct mesh *mesh)
{
    struct mesh *old = of_family(meshes, family);

    set_list(meshes, family == IPV4 ? mesh : of_family(meshes, IPV4),
             family == IPV6 ? mesh : of_family(meshes, IPV6));
    if (old)
        mesh_stop(old);
    free(old);
}

static int claim(struct meshes *meshes, enum family family, struct aodv_text *error)
{
    struct mesh *mesh = malloc(sizeof *mesh);

    if (!mesh)
        return system_failure(error, -ENOMEM, "route %s", family_name(family));
    mesh_init(mesh, family, meshes->settings, meshes->log, meshes->base, meshes->listener);
    replace(meshes, family, mesh);
    return mesh_claim(mesh, error);
}

int meshes_claim(struct meshes *meshes, struct aodv_text *error)
{
    int status = EX_OK;

    for (enum family family = 0; family < FAMILIES && status == EX_OK; family++)
        if (settings_route(meshes->settings, family))
            status = claim(meshes, family, error);
    return status;
}

int meshes_start(struct meshes *meshes, struct aodv_text *error)
{
    int status = EX_OK;

    for (size_t i = 0; i < meshes->count && status == EX_OK; i++)
        status = mesh_start(meshes->list[i], &mesh_host, error);
    return status;
}

/* In the reverse order, since the first has the original of a setting that both need. */
void meshes_stop(struct meshes *meshes)
{
    replace(meshes, IPV6, NULL);
    replace(meshes, IPV4, NULL);
}

/* Reloads */

bool meshes_configure(struct meshes *meshes, const struct settings *fresh, struct aodv_text *error)
{
    struct aodv_text unused;

    for (size_t i = 0; i < meshes->count; i++) {
        if (!settings_route(fresh, meshes->list[i]->config.family) ||
            mesh_configure(meshes->list[i], fresh, error))
            continue;
        while (i-- > 0)
            mesh_configure(meshes->list[i], meshes->settings, &unused);
        return false;
    }
    return true;
}

void meshes_follow_settings(struct meshes *meshes, bool needs_refresh)
{
    for (enum family family = 0; family < FAMILIES; family++) {
        struct mesh *mesh = of_family(meshes, family);
        struct aodv_text error;

        if (!settings_route(meshes->settings, family)) {
            replace(meshes, family, NULL);
        } else if (mesh) {
            if (needs_refresh)
                mesh_refresh(mesh);
            flow_counters_follow_policies(&mesh->flow_counters);
        } else if (claim(meshes, family, &error) != EX_OK ||
                   mesh_start(of_family(meshes, family), &mesh_host, &error) != EX_OK) {
            log_error(meshes->log, "%s; not routing %s until the next reload", error.text,
                      family_name(family));
            replace(meshes, family, NULL);
        }
    }
}

/* The event loop */

aodv_time meshes_settle(struct meshes *meshes, aodv_time now)
{
    aodv_time due = AODV_NEVER;

    for (size_t i = 0; i < meshes->count; i++) {
        aodv_time its = mesh_settle(meshes->list[i], now);

        due = MIN(due, its);
    }
    return due;
}

void meshes_tick(struct meshes *meshes, aodv_time now)
{
    for (size_t i = 0; i < meshes->count; i++)
        mesh_tick(meshes->list[i], now);
}

/* The one that will be ready last, of those that have an interface. */
static const struct mesh *slowest(const struct meshes *meshes)
{
    const struct mesh *found = NULL;

    for (size_t i = 0; i < meshes->count; i++) {
        aodv_time at = aodv_node_ready_at(meshes->list[i]->node);

        if (!found || aodv_node_ready_at(found->node) == AODV_NEVER ||
            (at != AODV_NEVER && at > aodv_node_ready_at(found->node)))
            found = meshes->list[i];
    }
    return found;
}

aodv_time meshes_ready_at(const struct meshes *meshes)
{
    return meshes->count ? aodv_node_ready_at(slowest(meshes)->node) : AODV_NEVER;
}

bool meshes_are_ready(const struct meshes *meshes, aodv_time now, struct aodv_text *why)
{
    return meshes->count ? mesh_is_ready(slowest(meshes), now, why)
                         : text_fail(why, "no family is being routed; see the log");
}
