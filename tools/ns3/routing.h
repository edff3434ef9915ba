/*
 * The engine as an ns-3 routing protocol, on a node with one 802.11 device. This
 * class stands in for the daemon and the kernel: it keeps the forwarding table,
 * counts flows, and tells the engine just what the daemon would learn of its links.
 */
#ifndef AODVD_NS3_ROUTING_H
#define AODVD_NS3_ROUTING_H

#include "engine.h"
#include "linux_arp.h"
#include "station_table.h"

#include <ns3/event-id.h>
#include <ns3/ipv4-routing-protocol.h>

#include <functional>
#include <map>
#include <random>
#include <vector>

/* ns-3 numbers the loopback 0. */
constexpr uint32_t RADIO_INTERFACE = 1;

class EngineRouting : public ns3::Ipv4RoutingProtocol
{
  public:
    using Ipv4Address = ns3::Ipv4Address;
    template <typename T> using Ptr = ns3::Ptr<T>;

    static ns3::TypeId GetTypeId();
    /* Throws std::runtime_error if a policy refuses the config. */
    EngineRouting(const aodv_config &config, std::seed_seq &seed);
    /* Once the radio has its address. */
    void Attach();

    std::function<void(const aodv_event &)> on_event = [](const aodv_event &) {};
    std::function<void()> on_discard = [] {};
    /* A data packet is lost, because its next hop does not answer ARP. */
    std::function<void()> on_unresolved = [] {};

    Ptr<ns3::Ipv4Route> RouteOutput(Ptr<ns3::Packet> packet, const ns3::Ipv4Header &header,
                                    Ptr<ns3::NetDevice> device,
                                    ns3::Socket::SocketErrno &error) override;
    bool RouteInput(Ptr<const ns3::Packet> packet, const ns3::Ipv4Header &header,
                    Ptr<const ns3::NetDevice> device, UnicastForwardCallback forward,
                    MulticastForwardCallback, LocalDeliverCallback deliver, ErrorCallback) override;
    void SetIpv4(Ptr<ns3::Ipv4> ipv4) override;
    void PrintRoutingTable(Ptr<ns3::OutputStreamWrapper> stream, ns3::Time::Unit) const override;

    /* The one interface never changes. */
    void NotifyInterfaceUp(uint32_t) override
    {
    }
    void NotifyInterfaceDown(uint32_t) override
    {
    }
    void NotifyAddAddress(uint32_t, ns3::Ipv4InterfaceAddress) override
    {
    }
    void NotifyRemoveAddress(uint32_t, ns3::Ipv4InterfaceAddress) override
    {
    }

  private:
    struct Datagram {
        Ptr<const ns3::Packet> payload;
        ns3::Ipv4Header header;
    };
    /* A prefix length and an address, so that the longest prefix sorts last. */
    using RouteKey = std::pair<uint8_t, uint32_t>;

    using Ends = std::pair<Ipv4Address, Ipv4Address>; /* of a flow */

    static aodv_host Callbacks();
    void DoDispose() override;
    aodv_time Enter();
    void Leave();
    void Tick();
    Ptr<ns3::Ipv4Route> Via(Ipv4Address dest, Ipv4Address gateway, uint32_t interface) const;
    const Ipv4Address *NextHop(const ns3::Ipv4Header &header) const;
    void SendControl(const aodv_datagram &datagram);
    void ReceiveControl(const Datagram &datagram);
    void Forward(const Datagram &datagram, Ipv4Address next_hop);
    void Hold(const Datagram &datagram, bool local);
    Datagram TakeHeld(const aodv_packet &packet);
    void Release(const aodv_packet &packet, const aodv_next_hop *via);
    void ReadFlows(const aodv_flow_key *only);
    void Sample(const Datagram &datagram, uint8_t flags);
    void ReadSamples();
    void ReadLinks();
    void WatchLinks();

    aodv_node *engine_ = nullptr;
    std::mt19937 random_;
    LinuxArp arp_;
    arp_pace arp_pace_{};
    aodv_time next_hop_wait_;
    StationTable stations_;
    Ptr<ns3::Ipv4> ipv4_;
    ns3::Ipv4InterfaceAddress address_;
    UnicastForwardCallback forward_;
    ns3::EventId timer_;
    aodv_time timer_at_ = AODV_NEVER;
    std::map<RouteKey, Ipv4Address> routes_;
    std::map<Ends, Ipv4Address> pins_;
    std::map<Ends, uint64_t> flows_;
    std::vector<std::pair<aodv_flow_key, aodv_sample>> samples_;
    std::map<uint64_t, Datagram> held_;
    uint64_t next_ticket_ = 0;
};

/* Whether an IP payload is one of AODV's own. */
bool is_control(const ns3::Ipv4Header &header, const ns3::Packet &payload);

#endif
