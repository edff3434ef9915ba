#include "recorder.h"

#include "connect.h"

#include <ns3/ipv4-l3-protocol.h>
#include <ns3/llc-snap-header.h>
#include <ns3/mobility-model.h>
#include <ns3/simulator.h>
#include <ns3/tcp-header.h>
#include <ns3/tcp-l4-protocol.h>
#include <ns3/udp-header.h>
#include <ns3/udp-l4-protocol.h>
#include <ns3/wifi-mpdu.h>

#include <cstdio>
#include <numeric>

using namespace ns3;

namespace
{

constexpr double SURVEY_PERIOD = 0.1;

double scenario_time()
{
    return Simulator::Now().GetSeconds() - WARM_UP;
}

void note_first(std::optional<double> &when)
{
    if (!when)
        when = scenario_time();
}

bool is_ip(const WifiMpdu &frame)
{
    LlcSnapHeader llc;

    frame.GetPacket()->PeekHeader(llc);
    return llc.GetType() == Ipv4L3Protocol::PROT_NUMBER;
}

/* An IP packet, taken apart. */
struct Parsed {
    static constexpr size_t TYPE = 8, DEST = TYPE + 4, ORIGIN = TYPE + 12;

    Ipv4Header header;
    Ptr<Packet> payload;

    explicit Parsed(const Packet &packet) : payload(packet.Copy())
    {
        payload->RemoveHeader(header);
    }

    explicit Parsed(const WifiMpdu &frame) : payload(frame.GetPacket()->Copy())
    {
        LlcSnapHeader llc;

        payload->RemoveHeader(llc);
        payload->RemoveHeader(header);
    }

    /* Of a control message. */
    unsigned type() const
    {
        uint8_t bytes[TYPE + 1] = {};

        payload->CopyData(bytes, sizeof bytes);
        return bytes[TYPE];
    }

    /* The kind of control message, or nothing for data. */
    std::optional<std::string> kind() const
    {
        uint8_t bytes[ORIGIN + AODV_ADDR_WIRE_SIZE] = {};

        if (!is_control(header, *payload))
            return std::nullopt;
        payload->CopyData(bytes, sizeof bytes);
        switch (bytes[TYPE]) {
        case AODV_RREQ:
            return "rreq";
        case AODV_RREP:
            return aodv_u32_read(bytes + DEST) == aodv_u32_read(bytes + ORIGIN) ? "hello" : "rrep";
        case AODV_RERR:
            return "rerr";
        case MSG_REVERSE_REQUEST:
            return "r_rreq";
        default:
            return "other";
        }
    }
};

void put(json_object *object, const std::string &key, json_object *value)
{
    json_object_object_add(object, key.c_str(), value);
}

void put(json_object *object, const std::string &key, uint64_t count)
{
    put(object, key, json_object_new_uint64(count));
}

void put_time(json_object *object, const std::string &key, std::optional<double> time)
{
    put(object, key, time ? json_object_new_double(*time) : nullptr);
}

json_object *append_object(json_object *array)
{
    json_object *object = json_object_new_object();

    json_object_array_add(array, object);
    return object;
}

} // namespace

Recorder::Recorder(const Job &job, const Network &network, bool trace)
    : job_(job), network_(network), trace_(trace), flows_(job.flows.size())
{
    for (size_t i = 0; i < job.nodes.size(); i++)
        if (job.nodes[i].on)
            Watch(i);
    Simulator::Schedule(simulated(0) - NanoSeconds(1), &Recorder::Survey, this);
}

void Recorder::Watch(size_t node)
{
    using Frame = Ptr<const WifiMpdu>;
    const Station &station = network_.stations[node];
    auto ip = station.node->GetObject<Ipv4L3Protocol>();
    auto mac = station.radio->GetMac();

    by_address_[job_.nodes[node].address] = node;
    by_mac_[mac->GetAddress()] = node;
    connect<const Header &, Payload, uint32_t>(
        ip, "SendOutgoing",
        [this](const Header &header, Payload payload, uint32_t) { OnSent(header, payload); });
    connect<const Header &, Payload, uint32_t>(
        ip, "LocalDeliver",
        [this](const Header &header, Payload, uint32_t) { OnDelivered(header); });
    connect<Payload, Ptr<Ipv4>, uint32_t>(
        ip, "Tx", [this, node](Payload packet, Ptr<Ipv4>, uint32_t interface) {
            if (interface == RADIO_INTERFACE)
                OnTransmit(node, packet);
        });
    connect<WifiMacDropReason, Frame>(
        mac, "DroppedMpdu",
        [this, node](WifiMacDropReason reason, Frame frame) { OnDropped(node, reason, *frame); });
    if (!job_.nodes[node].adversary) {
        connect<Payload, Ptr<Ipv4>, uint32_t>(
            ip, "Rx", [this, node](Payload packet, Ptr<Ipv4>, uint32_t) { OnHeard(node, packet); });
        connect<Frame>(mac, "AckedMpdu",
                       [this, node](Frame frame) { OnAcknowledged(node, *frame); });
    }
    if (station.engine) {
        station.engine->on_event = [this, node](const aodv_event &event) { OnEvent(node, event); };
        station.engine->on_discard = [this, node] {
            drops_[job_.nodes[node].adversary ? "adversary" : "no_route"]++;
            Trace(node, "discards a packet");
        };
        station.engine->on_unresolved = [this, node] {
            drops_["link"]++;
            Trace(node, "loses data (no answer to ARP)");
        };
    }
}

/* Finds who could reach whom through honest nodes alone, and who is next to an adversary. */
void Recorder::Survey()
{
    std::vector<Vector> places(job_.nodes.size());
    auto root = [this](size_t node) {
        while (island_[node] != node)
            node = island_[node] = island_[island_[node]];
        return node;
    };

    island_.resize(job_.nodes.size());
    std::iota(island_.begin(), island_.end(), 0);
    for (const auto &[address, node] : by_address_)
        places[node] = network_.stations[node].node->GetObject<MobilityModel>()->GetPosition();
    for (size_t a = 0; a < places.size(); a++) {
        for (size_t b = 0; b < places.size(); b++) {
            if (!job_.nodes[a].on || job_.nodes[a].adversary || !job_.nodes[b].on ||
                CalculateDistance(places[a], places[b]) > job_.range)
                continue;
            if (job_.nodes[b].adversary)
                note_first(encounters_[{a, b}].met);
            else
                island_[root(a)] = root(b);
        }
    }
    for (size_t node = 0; node < island_.size(); node++)
        island_[node] = root(node);
    if (scenario_time() < job_.duration)
        Simulator::Schedule(Seconds(SURVEY_PERIOD), &Recorder::Survey, this);
}

void Recorder::Trace(size_t node, const std::string &text) const
{
    if (trace_)
        std::fprintf(stderr, "%10.4f %s %s\n", scenario_time(), job_.nodes[node].name.c_str(),
                     text.c_str());
}

std::optional<size_t> Recorder::NodeAt(Ipv4Address address) const
{
    auto found = by_address_.find(address);

    return found == by_address_.end() ? std::nullopt : std::optional(found->second);
}

std::string Recorder::NameAt(aodv_addr addr) const
{
    auto node = NodeAt(Ipv4Address(addr_to_ipv4(addr)));

    return node ? job_.nodes[*node].name : AODV_ADDR_TEXT(addr);
}

Recorder::PacketKey Recorder::KeyOf(const Header &header)
{
    return {header.GetSource().Get(), header.GetDestination().Get(), header.GetProtocol(),
            header.GetIdentification()};
}

void Recorder::OnSent(const Header &header, Payload payload)
{
    size_t port = 0;

    if (TcpHeader tcp; header.GetProtocol() == TcpL4Protocol::PROT_NUMBER) {
        if (payload->PeekHeader(tcp) < payload->GetSize())
            port = tcp.GetDestinationPort();
    } else if (UdpHeader udp; header.GetProtocol() == UdpL4Protocol::PROT_NUMBER) {
        payload->PeekHeader(udp);
        port = udp.GetDestinationPort();
    }
    if (port < FIRST_FLOW_PORT || port - FIRST_FLOW_PORT >= flows_.size())
        return;

    size_t flow = port - FIRST_FLOW_PORT;
    bool reachable = island_[job_.flows[flow].source] == island_[job_.flows[flow].dest];
    flows_[flow].sent++;
    flows_[flow].reachable += reachable;
    in_flight_[KeyOf(header)] = {flow, scenario_time(), reachable};
}

void Recorder::OnDelivered(const Header &header)
{
    auto entry = in_flight_.extract(KeyOf(header));

    if (!entry)
        return;

    FlowCounts &flow = flows_[entry.mapped().flow];
    flow.received++;
    flow.reachable_received += entry.mapped().reachable;
    flow.delay += scenario_time() - entry.mapped().sent_at;
}

void Recorder::OnTransmit(size_t node, Payload packet)
{
    Parsed parsed(*packet);
    auto kind = parsed.kind();

    if (!kind || scenario_time() < 0 || scenario_time() > job_.duration)
        return;

    Volume &volume = control_[job_.nodes[node].adversary ? "adversary" : *kind];
    volume.packets++;
    volume.bytes += packet->GetSize();
    if (trace_)
        Trace(node, "sends " + *kind + " to " +
                        NameAt(addr_from_ipv4(parsed.header.GetDestination().Get())) + " ttl " +
                        std::to_string(parsed.header.GetTtl()) + " type " +
                        std::to_string(parsed.type()) + " bytes " +
                        std::to_string(packet->GetSize()));
}

void Recorder::OnHeard(size_t node, Payload packet)
{
    Ipv4Header header;

    packet->PeekHeader(header);

    auto sender = NodeAt(header.GetSource());
    if (!sender || !job_.nodes[*sender].adversary)
        return;

    auto kind = Parsed(*packet).kind();
    if (kind == "rrep" || kind == "r_rreq")
        note_first(encounters_[{node, *sender}].offered);
}

void Recorder::OnAcknowledged(size_t node, const WifiMpdu &frame)
{
    size_t receiver = by_mac_.at(frame.GetHeader().GetAddr1());

    if (!job_.nodes[receiver].adversary || !is_ip(frame))
        return;

    Parsed parsed(frame);
    if (parsed.header.GetDestination() != job_.nodes[receiver].address)
        note_first(encounters_[{node, receiver}].fed);
}

void Recorder::OnDropped(size_t node, WifiMacDropReason reason, const WifiMpdu &frame)
{
    auto kind = is_ip(frame) ? Parsed(frame).kind() : "arp";
    std::string cause = reason == WIFI_MAC_DROP_REACHED_RETRY_LIMIT ? "link" : "queue";
    auto receiver = by_mac_.find(frame.GetHeader().GetAddr1());

    if (!kind)
        drops_[cause]++;
    if (trace_ && receiver != by_mac_.end()) {
        auto place = [this](size_t at) {
            return network_.stations[at].node->GetObject<MobilityModel>();
        };
        double distance = place(node)->GetDistanceFrom(place(receiver->second));

        Trace(node, "loses " + kind.value_or("data") + " (" + cause + ") for " +
                        job_.nodes[receiver->second].name + " at " +
                        std::to_string(std::lround(distance)) + " m");
    }
}

void Recorder::OnEvent(size_t node, const aodv_event &event)
{
    if (trace_ && event.type != AODV_EVENT_TRAFFIC) {
        std::string text = aodv_event_name(event.type) + (" " + NameAt(event.subject));

        if (aodv_addr_is_set(event.via))
            text += " via " + NameAt(event.via) + " hops " + std::to_string(event.hops);
        for (const char *detail : {event.policy, event.text})
            if (detail)
                text += std::string(": ") + detail;
        Trace(node, text);
    }
    if (event.type != AODV_EVENT_BLACKLIST_ADD || job_.nodes[node].adversary)
        return;

    auto subject = NodeAt(Ipv4Address(addr_to_ipv4(event.subject)));
    if (subject && job_.nodes[*subject].adversary)
        note_first(encounters_[{node, *subject}].excluded);
    else
        false_convictions_++;
}

json_object *Recorder::ToJson() const
{
    json_object *root = json_object_new_object();
    json_object *flows = json_object_new_array(), *encounters = json_object_new_array();
    json_object *packets = json_object_new_object(), *bytes = json_object_new_object();
    json_object *drops = json_object_new_object();

    for (size_t i = 0; i < flows_.size(); i++) {
        json_object *flow = append_object(flows);

        put(flow, "sent", flows_[i].sent);
        put(flow, "received", flows_[i].received);
        put(flow, "reachable", flows_[i].reachable);
        put(flow, "reachable_received", flows_[i].reachable_received);
        put(flow, "bytes", network_.sinks[i]->GetTotalRx());
        put_time(flow, "total_delay", flows_[i].delay);
    }
    for (const auto &[pair, times] : encounters_) {
        json_object *encounter = append_object(encounters);

        put(encounter, "node", pair.first);
        put(encounter, "adversary", pair.second);
        put_time(encounter, "met", times.met);
        put_time(encounter, "offered", times.offered);
        put_time(encounter, "fed", times.fed);
        put_time(encounter, "excluded", times.excluded);
    }
    for (const auto &[kind, volume] : control_) {
        put(packets, kind, volume.packets);
        put(bytes, kind, volume.bytes);
    }
    for (const auto &[cause, count] : drops_)
        put(drops, cause, count);
    put(root, "version", FORMAT_VERSION);
    put(root, "flows", flows);
    put(root, "control_packets", packets);
    put(root, "control_bytes", bytes);
    put(root, "drops", drops);
    put(root, "encounters", encounters);
    put(root, "false_convictions", false_convictions_);
    return root;
}
