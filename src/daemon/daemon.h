/*
 * The running daemon: the event loop, and the order in which its parts start and stop.
 */
#ifndef AODVD_DAEMON_DAEMON_H
#define AODVD_DAEMON_DAEMON_H

#include "daemon/config/settings.h"
#include "daemon/support/log.h"

/* Takes over `settings`, runs until a signal ends it, and returns the exit status. */
int daemon_run(const struct settings_source *source, struct settings *settings, struct log *log);

#endif
