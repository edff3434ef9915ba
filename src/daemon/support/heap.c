#include "daemon/support/heap.h"

#include <malloc.h>

#define TRIM_INTERVAL (10 * AODV_SECOND)

void heap_trim(aodv_time *due, aodv_time now)
{
    if (now < *due)
        return;
    *due = now + TRIM_INTERVAL;
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

int64_t heap_bytes(void)
{
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33
    struct mallinfo2 info = mallinfo2();

    return (int64_t)(info.uordblks + info.hblkhd);
#else
    return 0;
#endif
}
