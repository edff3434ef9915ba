/*
 * Turns a radio's running totals for one station into what the engine is told of its link. There is
 * no I/O here, so the ns-3 host uses it too.
 *
 * Linux has no count of delivered frames. mac80211 counts a frame as sent when it goes to the
 * driver, and as failed only later, when the driver gives it up. So the difference includes frames
 * that still wait, and is believed only while the station is heard.
 */
#ifndef AODVD_LINUX_STATION_COUNTS_H
#define AODVD_LINUX_STATION_COUNTS_H

#include "wire/traffic.h"

/* A total that the driver omits stays 0. */
struct station_sample {
    uint32_t sent, failed, retries;
    /* The driver is known to say which frames fail. Without that, a `failed` of 0 means nothing. */
    bool tells_failures;
    aodv_time heard; /* its last frame or acknowledgment; 0 if unknown */
    double bits_per_second;
};

/* Zeroed at first. */
struct station_counts {
    aodv_time sampled, heard;
    uint32_t sent, failed, retries;
    uint32_t waiting;    /* sent in the last interval, and not reported either way */
    uint32_t revocable;  /* last taken for delivered, though they may fail yet */
    uint32_t overstated; /* taken for delivered, and then failed; deducted from the next */
};

/* What has happened since the last sample. The first, and one after a pause, give only the rate. */
struct aodv_link_report station_counts_update(struct station_counts *counts,
                                              const struct station_sample *sample, aodv_time now);

#endif
