/*
 * Watches a run through ns-3's traces, and so measures the engine and ns-3's own
 * AODV by one rule. It keeps counts and times; aodv-lab makes figures of them.
 */
#ifndef AODVD_NS3_RECORDER_H
#define AODVD_NS3_RECORDER_H

#include "network.h"

#include <json-c/json.h>
#include <ns3/wifi-mac.h>

#include <optional>
#include <tuple>

class Recorder
{
  public:
    /* `trace`: tell standard error of each event, control message and lost frame. */
    Recorder(const Job &job, const Network &network, bool trace);
    json_object *ToJson() const;

  private:
    template <typename T> using Ptr = ns3::Ptr<T>;
    using Header = ns3::Ipv4Header;
    using Payload = Ptr<const ns3::Packet>;

    /* For TCP, a packet is a segment with data, sent anew or again. */
    struct FlowCounts {
        uint64_t sent = 0, received = 0, reachable = 0, reachable_received = 0;
        double delay = 0;
    };
    struct InFlight {
        size_t flow;
        double sent_at;
        bool reachable;
    };
    struct Volume {
        uint64_t packets = 0, bytes = 0;
    };
    /* When an adversary first came in range of an honest node, offered it a route, took its
     * data, and was blacklisted by it. */
    struct Encounter {
        std::optional<double> met, offered, fed, excluded;
    };
    /* Source, destination, protocol and IP identification. */
    using PacketKey = std::tuple<uint32_t, uint32_t, uint8_t, uint16_t>;

    static PacketKey KeyOf(const Header &header);
    void Watch(size_t node);
    void Survey();
    void Trace(size_t node, const std::string &text) const;
    std::optional<size_t> NodeAt(ns3::Ipv4Address address) const;
    std::string NameAt(aodv_addr addr) const;
    void OnSent(const Header &header, Payload payload);
    void OnDelivered(const Header &header);
    void OnTransmit(size_t node, Payload packet);
    void OnHeard(size_t node, Payload packet);
    void OnAcknowledged(size_t node, const ns3::WifiMpdu &frame);
    void OnDropped(size_t node, ns3::WifiMacDropReason reason, const ns3::WifiMpdu &frame);
    void OnEvent(size_t node, const aodv_event &event);

    const Job &job_;
    const Network &network_;
    bool trace_;
    std::map<ns3::Ipv4Address, size_t> by_address_;
    std::map<ns3::Mac48Address, size_t> by_mac_;
    std::vector<size_t> island_; /* the same for nodes that an honest path joins */
    std::vector<FlowCounts> flows_;
    std::map<PacketKey, InFlight> in_flight_;
    std::map<std::string, Volume> control_;
    std::map<std::string, uint64_t> drops_;
    std::map<std::pair<size_t, size_t>, Encounter> encounters_; /* honest node, adversary */
    uint64_t false_convictions_ = 0;
};

#endif
