/*
 * The daemon's time, which the wall clock never moves.
 */
#ifndef AODVD_DAEMON_SUPPORT_CLOCK_H
#define AODVD_DAEMON_SUPPORT_CLOCK_H

#include <aodvd/policy.h>

#include <sys/time.h>

aodv_time clock_now(void);
/* A negative duration gives zero. */
struct timeval clock_timeval(aodv_time duration);

#endif
