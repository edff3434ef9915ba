#include "base/rate_limit.h"

#include <sys/param.h>

bool rate_allows(struct rate_limit *limit, aodv_time interval, unsigned burst, aodv_time now)
{
    aodv_time full_at = MAX(limit->full_at, now) + interval;

    if (full_at - now > interval * burst)
        return false;
    limit->full_at = full_at;
    return true;
}
