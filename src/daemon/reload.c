#include "daemon/reload.h"

#include "daemon/config/doubts.h"
#include "daemon/config/load.h"

#include <string.h>

static void keep_path(struct log *log, const char *key, char *fresh, const char *old, size_t size)
{
    if (strcmp(fresh, old) != 0)
        log_warning(log, "a new %s takes a restart", key);
    memcpy(fresh, old, size);
}

static bool replace_settings(struct settings *old, const struct settings_source *source,
                             struct meshes *meshes, struct log *log, struct conf_error *error)
{
    struct settings fresh;
    struct aodv_text why;

    if (!settings_load(&fresh, source, error))
        return false;
    if (!settings_require_interface(&fresh, error) ||
        !(meshes_configure(meshes, &fresh, &why) || conf_fail(error, NULL, "%s", why.text))) {
        settings_free(&fresh);
        return false;
    }

    keep_path(log, "control-socket", fresh.control_socket, old->control_socket, MAX_SOCKET_PATH);
    keep_path(log, "state-dir", fresh.state_dir, old->state_dir, sizeof fresh.state_dir);
    /* A speed from aodvctl outlasts a reload that is about something else. */
    for (size_t i = 0; i < meshes->count && fresh.speed != old->speed; i++)
        aodv_node_set_speed(meshes->list[i]->node, fresh.speed);
    log->level = (enum log_level)fresh.log_level;

    /* Refresh only if the settings call for it. On a busy system, rtnetlink can keep the daemon
     * waiting for so long that its neighbors give up on it. */
    bool needs_refresh = mesh_settings_differ(old, &fresh);
    struct settings outdated = *old;
    *old = fresh;
    meshes_follow_settings(meshes, needs_refresh);
    settings_free(&outdated);
    settings_log_doubts(old, log);
    return true;
}

bool reload_settings(struct settings *settings, const struct settings_source *source,
                     struct meshes *meshes, struct log *log, struct conf_error *error)
{
    bool ok = replace_settings(settings, source, meshes, log, error);

    if (ok)
        log_info(log, "reloaded, in mode %s", settings_mode(settings));
    else
        log_error(log, "%s (the old configuration stays in force)", error->text);
    return ok;
}
