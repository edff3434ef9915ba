/*
 * What the daemon and its eBPF programs share. Addresses are in network byte order, and each struct
 * is laid out the same for 32-bit and 64-bit programs.
 */
#ifndef AODVD_LINUX_METER_MAPS_H
#define AODVD_LINUX_METER_MAPS_H

#include <linux/types.h>

#define METER_MAX_LINKS 16
#define METER_MAX_FLOWS 8192
#define METER_MAX_SECRETS 1024
/* Room for 16,384 samples of IPv4, which is 3 s of five flows that are fast enough to be thinned.
 */
#define METER_RING_BYTES (512 << 10)

/* As AODV_SAMPLE_* in aodvd/policy.h */
enum { METER_SENT = 1 << 0, METER_KEPT_BY_ALL = 1 << 1, METER_KEPT_BY_SECRET = 1 << 2 };

/* Only the daemon writes these. */
struct meter_settings {
    __u32 takes_samples;
    __u32 has_secrets; /* spares most nodes a lookup for each packet */
    /* Whatever is in use gets stamped with this. The daemon raises it now and then, and first
     * removes all that has an older stamp. */
    __u32 epoch;
};

/* The programs are built once for each family. A flow's key is its source and then its destination.
 */
#define METER_MAX_KEY 32

/* One direction of a flow. The counts wrap. */
struct meter_way {
    __u64 window_end; /* in nanoseconds */
    __u32 packets, later_fragments;
    __u32 at_window, at_last_window; /* `packets` when each began */
};

struct meter_flow {
    struct meter_way arrived, sent;
    __u32 epoch, padding;
};

struct meter_secret {
    __u64 key[2];
    __u32 epoch, padding;
};

struct meter_sample {
    __u64 fingerprint;
    __u16 size, port;
    __u8 protocol, ttl, flags, padding;
    /* The flow's key follows. */
};

struct meter_conflict {
    __u32 link;
    __u8 mac[6], padding[2];
};

#endif
