/*
 * Reads the configuration again, and applies it to the running daemon.
 */
#ifndef AODVD_DAEMON_RELOAD_H
#define AODVD_DAEMON_RELOAD_H

#include "daemon/mesh/meshes.h"

/* Replaces `settings`, which are those that the mesh uses, and logs the outcome. On failure the
 * old ones stay in force. */
bool reload_settings(struct settings *settings, const struct settings_source *source,
                     struct meshes *meshes, struct log *log, struct conf_error *error);

#endif
