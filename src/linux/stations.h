/*
 * nl80211: how the frames to each 802.11 neighbor fare, and at what rate they are sent.
 */
#ifndef AODVD_LINUX_STATIONS_H
#define AODVD_LINUX_STATIONS_H

#include "linux/station_counts.h"

#include <net/ethernet.h>

struct nlattr;
struct stations;

typedef void station_visit_fn(void *sink, const struct ether_addr *mac,
                              const struct aodv_link_report *report);

/* NULL if the link is not 802.11. */
struct stations *stations_open(unsigned link);
void stations_close(struct stations *stations);
/* Visits each station with what has happened since the last poll. */
int stations_poll(struct stations *stations, aodv_time now, station_visit_fn *visit, void *sink);

/* Reads an NL80211_ATTR_STA_INFO. */
struct station_sample station_parse(const struct nlattr *info, aodv_time now);

#endif
