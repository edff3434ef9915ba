#include "daemon/reload.h"

#include "daemon/config/load.h"

#include <string.h>

static void keep_path(struct log *log, const char *key, char *fresh, const char *old, size_t size)
{
    if (strcmp(fresh, old) != 0)
        log_warning(log, "a new %s takes a restart", key);
    memcpy(fresh, old, size);
}

static bool replace_settings(struct settings *old, const struct settings_source *source,
                             struct mesh *mesh, struct log *log, struct conf_error *error)
{
    struct settings fresh;
    struct aodv_text why;

    if (!settings_load(&fresh, source, error))
        return false;
    if (!settings_require_interface(&fresh, error) ||
        !(aodv_node_configure(mesh->node, &fresh.engine, clock_now(), &why) ||
          conf_fail(error, NULL, "%s", why.text))) {
        settings_free(&fresh);
        return false;
    }

    keep_path(log, "control-socket", fresh.control_socket, old->control_socket, MAX_SOCKET_PATH);
    keep_path(log, "state-dir", fresh.state_dir, old->state_dir, sizeof fresh.state_dir);
    /* A speed from aodvctl outlasts a reload that is about something else. */
    if (fresh.speed != old->speed)
        aodv_node_set_speed(mesh->node, fresh.speed);
    log->level = (enum log_level)fresh.log_level;

    /* Refresh only if the settings call for it. On a busy system, rtnetlink can keep the daemon
     * waiting for so long that its neighbors give up on it. */
    bool needs_refresh = mesh_settings_differ(old, &fresh);
    settings_free(old);
    *old = fresh;
    if (needs_refresh)
        mesh_refresh(mesh);
    flow_counters_follow_policies(&mesh->flow_counters);
    return true;
}

bool reload_settings(struct settings *settings, const struct settings_source *source,
                     struct mesh *mesh, struct log *log, struct conf_error *error)
{
    bool ok = replace_settings(settings, source, mesh, log, error);

    if (ok)
        log_info(log, "reloaded, in mode %s", settings_mode(settings));
    else
        log_error(log, "%s (the old configuration stays in force)", error->text);
    return ok;
}
