/*
 * `aodvd -d`. The command returns only once the daemon has started, or has said why it cannot.
 */
#ifndef AODVD_DAEMON_DETACH_H
#define AODVD_DAEMON_DETACH_H

#include "daemon/support/log.h"

/* Returns in a child process, while the parent waits and then exits. False if there is no child. */
bool detach_begin(void);
/* The start has succeeded. Lets the parent go, and logs to syslog from now on. */
void detach_finish(struct log *log);

#endif
