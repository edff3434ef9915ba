/*
 * Turns a failed system call into a message and an exit status.
 */
#ifndef AODVD_DAEMON_SUPPORT_FAILURE_H
#define AODVD_DAEMON_SUPPORT_FAILURE_H

#include "base/problem.h"

#include <errno.h>
#include <sysexits.h>

/* Words a negative errno as "cannot WHAT: why", and returns the exit status that fits it. */
int system_failure(struct aodv_text *error, int result, const char *what, ...) AODV_PRINTF(3, 4);

#endif
