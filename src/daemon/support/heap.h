/*
 * The daemon's heap. glibc keeps what is freed, so without a trim one flood would
 * set the size of the process for good.
 */
#ifndef AODVD_DAEMON_SUPPORT_HEAP_H
#define AODVD_DAEMON_SUPPORT_HEAP_H

#include <aodvd/policy.h>

/* Gives free pages back to the kernel if `*due` has come, and moves that on. */
void heap_trim(aodv_time *due, aodv_time now);
/* Allocated and not yet freed; 0 where the C library does not tell. */
int64_t heap_bytes(void);

#endif
