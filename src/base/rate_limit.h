/*
 * A token bucket.
 */
#ifndef AODVD_BASE_RATE_LIMIT_H
#define AODVD_BASE_RATE_LIMIT_H

#include <aodvd/policy.h>

/* A zeroed bucket is full. */
struct rate_limit {
    aodv_time full_at; /* when every token that was taken will be back */
};

/* Allows `burst` at once, and then one in each `interval`. */
bool rate_allows(struct rate_limit *limit, aodv_time interval, unsigned burst, aodv_time now);

#endif
