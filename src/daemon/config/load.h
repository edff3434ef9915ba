/*
 * Makes settings from the config file, the files in FILE.d/, and the command line.
 *
 * Loading has no effect on a running daemon, so a reload checks everything before it changes
 * anything.
 */
#ifndef AODVD_DAEMON_CONFIG_LOAD_H
#define AODVD_DAEMON_CONFIG_LOAD_H

#include "daemon/config/settings.h"

/* After a failure there is nothing to free. */
bool settings_load(struct settings *settings, const struct settings_source *source,
                   struct conf_error *error);
/* The same, with the file's content given. */
bool settings_parse(struct settings *settings, const struct settings_source *source,
                    const char *text, size_t size, struct conf_error *error);

#endif
