/* For LD_PRELOAD: a wall clock that jumps between 1971 and 2037 four times a second. */
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))
#define YEAR (365 * 86400L)

static time_t wrong_time(void)
{
    struct timespec now;

    syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    return now.tv_nsec / 250000000 % 2 ? 67 * YEAR + YEAR / 2 : YEAR + YEAR / 2;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

EXPORT int clock_gettime(clockid_t clock, struct timespec *now)
{
    int result = (int)syscall(SYS_clock_gettime, clock, now);

    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)
        now->tv_sec = wrong_time();
    return result;
}

EXPORT int gettimeofday(struct timeval *now, void *zone)
{
    (void)zone;
    *now = (struct timeval){wrong_time()};
    return 0;
}

EXPORT time_t time(time_t *out)
{
    time_t now = wrong_time();

    if (out)
        *out = now;
    return now;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
