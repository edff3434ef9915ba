/*
 * The totals that Linux keeps for each 802.11 station, and that the daemon reads through nl80211.
 * The daemon's own arithmetic turns them into reports.
 */
#ifndef AODVD_NS3_STATION_TABLE_H
#define AODVD_NS3_STATION_TABLE_H

#include "engine.h"

#include <ns3/wifi-mac-header.h>
#include <ns3/wifi-net-device.h>

#include <functional>
#include <map>

class StationTable
{
  public:
    void Start(ns3::Ptr<ns3::WifiNetDevice> device);
    /* Visits each station with what has happened since the last poll. */
    void Poll(const std::function<void(ns3::Mac48Address, const aodv_link_report &)> &visit);

  private:
    struct Entry {
        station_sample totals{};
        station_counts counts{};
        uint32_t tries = 0; /* of the frame that is being sent */
    };

    void OnTry(const ns3::WifiMacHeader &header, double bits_per_second);
    void OnOutcome(const ns3::WifiMacHeader &header, bool acknowledged);

    std::map<ns3::Mac48Address, Entry> entries_;
};

#endif
