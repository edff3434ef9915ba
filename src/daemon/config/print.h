/*
 * The effective configuration, as aodvd --check prints it.
 */
#ifndef AODVD_DAEMON_CONFIG_PRINT_H
#define AODVD_DAEMON_CONFIG_PRINT_H

#include "daemon/config/settings.h"

#include <stdio.h>

/* In the form of a config file, without the names of key files and plugins. `explain` adds
 * what the engine and the policies say of themselves, as comments. */
void settings_print(const struct settings *settings, bool explain, FILE *out);

#endif
