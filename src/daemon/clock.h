/*
 * The daemon's time, which the wall clock never moves, and rate limits in it.
 */
#ifndef AODVD_DAEMON_CLOCK_H
#define AODVD_DAEMON_CLOCK_H

#include <aodvd/policy.h>

#include <sys/time.h>

aodv_time clock_now(void);
/* A negative duration gives zero. */
struct timeval clock_timeval(aodv_time duration);

/* A token bucket, which is full when zeroed. */
struct rate_limit {
    aodv_time full_at;
};

/* Allows `burst` at once, and then one in each `interval`. */
bool rate_allows(struct rate_limit *limit, aodv_time interval, unsigned burst, aodv_time now);

#endif
