/*
 * How long the kernel should wait before it repeats an ARP request. Too short a wait floods a slow
 * channel, and runs out of tries before a distant neighbor can answer. There is no I/O here, so the
 * ns-3 host uses it too.
 */
#ifndef AODVD_LINUX_ARP_PACE_H
#define AODVD_LINUX_ARP_PACE_H

#include <aodvd/policy.h>

/* How often the kernel broadcasts a request before it gives up: for a new neighbor, and for one
 * that it knew and that has not answered its unicasts. */
#define ARP_SEARCH_TRIES 20
#define ARP_RECHECK_TRIES 37

/* Zeroed at first. */
struct arp_pace {
    aodv_time interval;
    aodv_time least;     /* as last given */
    aodv_time needed_at; /* when a shorter interval would last not have done */
};

/* Makes the interval `least`, doubled until it covers `wait`. It rises at once, and falls only
 * after a while. Returns true if it has changed. */
bool arp_pace_follow(struct arp_pace *pace, aodv_time least, aodv_time wait, aodv_time now);

#endif
