/*
 * ARP as a Linux node does it with the daemon's sysctls, and the daemon's probes. The frames are
 * real, and ns-3's own ARP answers them.
 *
 * ns-3's ARP cannot do the asking: it queues 3 packets, shuns a silent neighbor for 100 s, and
 * tells no one of a failure. Its tables are filled at the start, and a unicast reaches it only once
 * this class has found the neighbor.
 */
#ifndef AODVD_NS3_LINUX_ARP_H
#define AODVD_NS3_LINUX_ARP_H

#include "engine.h"

#include <ns3/event-id.h>
#include <ns3/mac48-address.h>
#include <ns3/net-device.h>

#include <functional>
#include <map>
#include <optional>
#include <random>
#include <set>

class LinuxArp
{
  public:
    using Ipv4Address = ns3::Ipv4Address;
    /* Sends a packet if the neighbor was `found`, and else drops it. */
    using Delivery = std::function<void(bool found)>;

    void Start(ns3::Ptr<ns3::NetDevice> device, Ipv4Address own, uint32_t seed);
    void SetInterval(ns3::Time interval);
    /* Calls `delivery` at once, or when the search for the neighbor ends. */
    void Resolve(Ipv4Address neighbor, Delivery delivery);
    void Probe(Ipv4Address neighbor);
    /* Makes a permanent entry, which is never checked. With no address, removes it. */
    void Fix(Ipv4Address neighbor, std::optional<ns3::Mac48Address> mac);
    std::optional<ns3::Mac48Address> MacOf(Ipv4Address neighbor) const;
    std::optional<Ipv4Address> AddressOf(ns3::Mac48Address mac) const;

    /* Neither is called from within the functions above. */
    std::function<void(Ipv4Address)> on_failed, on_probe_answered;

  private:
    struct Entry {
        std::optional<ns3::Mac48Address> mac;
        ns3::Time trusted_until; /* after this, its next use starts a check */
        ns3::EventId timer;      /* runs during a search or a check */
        unsigned requests = 0;
        bool fixed = false;
        std::vector<Delivery> waiting;
    };

    void SendRequest(Ipv4Address sender, Ipv4Address target, std::optional<ns3::Mac48Address> mac);
    void Ask(Ipv4Address neighbor);
    void Settle(Entry &entry, std::optional<ns3::Mac48Address> mac);
    void Receive(const ns3::Packet &frame);
    ns3::Time Between(double least_seconds, double most_seconds);

    ns3::Ptr<ns3::NetDevice> device_;
    Ipv4Address own_;
    ns3::Time interval_;
    std::mt19937 random_;
    std::map<Ipv4Address, Entry> entries_;
    std::set<Ipv4Address> probed_;
};

#endif
