/*
 * "No more than N in any second", exactly (RFC 3561 6.3 and 6.11).
 */
#ifndef AODVD_BASE_RATE_H
#define AODVD_BASE_RATE_H

#include <aodvd/policy.h>

#define RATE_MAX 250

struct rate {
    aodv_time times[RATE_MAX]; /* of the latest events, in a ring */
    uint64_t count;
};

/* The time from which one more event keeps within `per_second`. */
aodv_time rate_next(const struct rate *rate, int64_t per_second);
void rate_record(struct rate *rate, aodv_time now);

#endif
