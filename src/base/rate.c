#include "base/rate.h"

aodv_time rate_next(const struct rate *rate, int64_t per_second)
{
    if (rate->count < (uint64_t)per_second)
        return INT64_MIN;
    return rate->times[(rate->count - (uint64_t)per_second) % RATE_MAX] + AODV_SECOND;
}

void rate_record(struct rate *rate, aodv_time now)
{
    rate->times[rate->count++ % RATE_MAX] = now;
}
