#include "daemon/support/clock.h"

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
