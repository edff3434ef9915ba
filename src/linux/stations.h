/*
 * nl80211: finds 802.11 neighbors that have stopped acknowledging frames.
 *
 * The kernel keeps a silent station for a minute or so, but its count of failed
 * transmissions rises at once.
 */
#ifndef AODVD_LINUX_STATIONS_H
#define AODVD_LINUX_STATIONS_H

#include <aodvd/policy.h>

#include <net/ethernet.h>

#define MAX_STATIONS 256

struct station_sample {
    uint32_t tx_failed;
    aodv_time heard; /* its last frame or acknowledgment */
};

struct station {
    struct ether_addr mac;
    aodv_time sampled; /* 0 at first */
    uint32_t tx_failed;
    uint32_t unanswered; /* failures since it was last heard */
};

/* Takes in a sample. True if the station is to be reported as lost. */
bool station_update(struct station *station, struct station_sample sample, aodv_time now);

struct stations;

/* NULL if the link is not 802.11. */
struct stations *stations_open(unsigned link);
void stations_close(struct stations *stations);
int stations_poll(struct stations *stations, aodv_time now,
                  void (*lost)(void *sink, const struct ether_addr *mac), void *sink);

#endif
