#include "daemon/clock.h"

#include <sys/param.h>
#include <time.h>

aodv_time clock_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * AODV_SECOND + now.tv_nsec / 1000;
}

struct timeval clock_timeval(aodv_time duration)
{
    duration = MAX(duration, 0);
    return (struct timeval){(time_t)(duration / AODV_SECOND),
                            (suseconds_t)(duration % AODV_SECOND)};
}

bool rate_allows(struct rate_limit *limit, aodv_time interval, unsigned burst, aodv_time now)
{
    aodv_time full_at = MAX(limit->full_at, now) + interval;

    if (full_at - now > interval * burst)
        return false;
    limit->full_at = full_at;
    return true;
}
