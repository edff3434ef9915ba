#include "linux/arp_pace.h"

/* A neighbor can answer as late as it likes, and so slow ARP down for all. This bounds that. */
#define LONGEST_INTERVAL (2 * AODV_SECOND)
/* It outlasts a pause in the traffic, and the kernel's check of a neighbor 5 s after its use. */
#define HOLD (30 * AODV_SECOND)

bool arp_pace_follow(struct arp_pace *pace, aodv_time least, aodv_time wait, aodv_time now)
{
    aodv_time before = pace->interval, needed = least;

    while (needed > 0 && needed < wait && 2 * needed <= LONGEST_INTERVAL)
        needed *= 2;
    if (needed >= before || least != pace->least || now - pace->needed_at >= HOLD)
        *pace = (struct arp_pace){needed, least, now};
    return pace->interval != before;
}
