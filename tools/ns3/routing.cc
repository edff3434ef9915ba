#include "routing.h"

#include <ns3/ipv4-route.h>
#include <ns3/mobility-model.h>
#include <ns3/simulator.h>
#include <ns3/udp-header.h>
#include <ns3/udp-l4-protocol.h>
#include <ns3/wifi-net-device.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

using namespace ns3;

namespace
{

constexpr uint32_t LOOPBACK_INTERFACE = 0;
constexpr size_t MAC_SIZE = 6;

aodv_addr to_engine(Ipv4Address address)
{
    return addr_from_ipv4(address.Get());
}

Ipv4Address from_engine(aodv_addr addr)
{
    return Ipv4Address(addr_to_ipv4(addr));
}

EngineRouting &self(void *user)
{
    return *static_cast<EngineRouting *>(user);
}

} // namespace

bool is_control(const Ipv4Header &header, const Packet &payload)
{
    UdpHeader udp;

    return header.GetProtocol() == UdpL4Protocol::PROT_NUMBER && header.GetFragmentOffset() == 0 &&
           payload.PeekHeader(udp) && udp.GetDestinationPort() == CONTROL_PORT;
}

TypeId EngineRouting::GetTypeId()
{
    static TypeId id = TypeId("aodvd::EngineRouting").SetParent<Ipv4RoutingProtocol>();

    return id;
}

aodv_host EngineRouting::Callbacks()
{
    aodv_host host{};

    host.send = [](void *user, const aodv_datagram *datagram) {
        self(user).SendControl(*datagram);
    };
    host.set_route = [](void *user, aodv_prefix dest, aodv_next_hop via) {
        self(user).routes_[{dest.length, addr_to_ipv4(dest.addr)}] = from_engine(via.addr);
    };
    host.remove_route = [](void *user, aodv_prefix dest) {
        self(user).routes_.erase({dest.length, addr_to_ipv4(dest.addr)});
    };
    host.release = [](void *user, const aodv_packet *packet, const aodv_next_hop *via) {
        self(user).Release(*packet, via);
    };
    host.discard = [](void *user, const aodv_packet *packet, bool) {
        self(user).TakeHeld(*packet);
        self(user).on_discard();
    };
    host.read_flows = [](void *user, const aodv_flow_key *only) { self(user).ReadFlows(only); };
    host.random = [](void *user, void *bytes, size_t size) {
        std::generate_n(static_cast<uint8_t *>(bytes), size, std::ref(self(user).random_));
    };
    host.event = [](void *user, const aodv_event *event) { self(user).on_event(*event); };
    host.read_links = [](void *user) { self(user).ReadLinks(); };
    host.probe_link = [](void *user, aodv_next_hop neighbor) {
        self(user).arp_.Probe(from_engine(neighbor.addr));
    };
    host.fix_link_address = [](void *user, aodv_next_hop neighbor, const uint8_t *address,
                               size_t size) {
        std::optional<Mac48Address> mac;

        if (size == MAC_SIZE)
            mac.emplace().CopyFrom(address);
        self(user).arp_.Fix(from_engine(neighbor.addr), mac);
    };
    host.read_samples = [](void *user) { self(user).ReadSamples(); };
    host.set_pin = [](void *user, const aodv_flow_key *flow, const aodv_next_hop *via) {
        Ends ends{from_engine(flow->source), from_engine(flow->dest)};

        if (via)
            self(user).pins_[ends] = from_engine(via->addr);
        else
            self(user).pins_.erase(ends);
    };
    return host;
}

EngineRouting::EngineRouting(const aodv_config &config, std::seed_seq &seed)
    : random_(seed), next_hop_wait_(config.params.next_hop_wait)
{
    aodv_host host = Callbacks();
    aodv_text error{};

    engine_ = aodv_node_new(&config, &host, this, 0, Simulator::Now().GetMicroSeconds(), &error);
    if (!engine_)
        throw std::runtime_error(error.text);
}

void EngineRouting::DoDispose()
{
    on_discard = [] {};
    aodv_node_free(engine_);
    engine_ = nullptr;
    ipv4_ = nullptr;
    forward_.Nullify();
    Ipv4RoutingProtocol::DoDispose();
}

void EngineRouting::SetIpv4(Ptr<Ipv4> ipv4)
{
    ipv4_ = ipv4;
}

void EngineRouting::Attach()
{
    address_ = ipv4_->GetAddress(RADIO_INTERFACE, 0);

    aodv_interface radio{};
    radio.id = RADIO_INTERFACE;
    radio.addr = to_engine(address_.GetLocal());
    radio.probes = true;
    radio.link_address_size = MAC_SIZE;
    Mac48Address::ConvertFrom(ipv4_->GetNetDevice(RADIO_INTERFACE)->GetAddress())
        .CopyTo(radio.link_address);
    WatchLinks();
    aodv_node_set_sampling(engine_, true);
    aodv_node_attach(engine_, prefix_of(radio.addr, address_.GetMask().GetPrefixLength()), &radio,
                     1, Enter());
    Leave();
}

/* Enter() and Leave() surround each call into the engine. */
aodv_time EngineRouting::Enter()
{
    aodv_node_set_speed(engine_, ipv4_->GetObject<MobilityModel>()->GetVelocity().GetLength());
    return Simulator::Now().GetMicroSeconds();
}

void EngineRouting::Leave()
{
    aodv_time deadline = aodv_node_deadline(engine_);

    if (arp_pace_follow(&arp_pace_, next_hop_wait_, aodv_node_link_wait(engine_, RADIO_INTERFACE),
                        Simulator::Now().GetMicroSeconds()))
        arp_.SetInterval(MicroSeconds(arp_pace_.interval));
    if (deadline >= timer_at_)
        return;
    timer_.Cancel();
    timer_at_ = deadline;
    timer_ = Simulator::Schedule(Max(MicroSeconds(deadline) - Simulator::Now(), Time(0)),
                                 &EngineRouting::Tick, this);
}

void EngineRouting::Tick()
{
    timer_at_ = AODV_NEVER;
    aodv_node_tick(engine_, Enter());
    Leave();
}

Ptr<Ipv4Route> EngineRouting::Via(Ipv4Address dest, Ipv4Address gateway, uint32_t interface) const
{
    auto route = Create<Ipv4Route>();

    route->SetSource(ipv4_->GetAddress(RADIO_INTERFACE, 0).GetLocal());
    route->SetDestination(dest);
    route->SetGateway(gateway);
    route->SetOutputDevice(ipv4_->GetNetDevice(interface));
    return route;
}

const Ipv4Address *EngineRouting::NextHop(const Ipv4Header &header) const
{
    Ipv4Address dest = header.GetDestination();

    if (auto pin = pins_.find({header.GetSource(), dest}); pin != pins_.end())
        return &pin->second;
    for (auto route = routes_.rbegin(); route != routes_.rend(); ++route) {
        auto [length, network] = route->first;

        if (length == 0 || (dest.Get() ^ network) >> (32 - length) == 0)
            return &route->second;
    }
    return nullptr;
}

/* Local packets have no IP header yet, so they come back through the loopback to be routed. */
Ptr<Ipv4Route> EngineRouting::RouteOutput(Ptr<Packet>, const Ipv4Header &header, Ptr<NetDevice>,
                                          Socket::SocketErrno &error)
{
    error = Socket::ERROR_NOTERROR;
    return Via(header.GetDestination(), Ipv4Address::GetLoopback(), LOOPBACK_INTERFACE);
}

bool EngineRouting::RouteInput(Ptr<const Packet> packet, const Ipv4Header &header,
                               Ptr<const NetDevice> device, UnicastForwardCallback forward,
                               MulticastForwardCallback, LocalDeliverCallback deliver,
                               ErrorCallback)
{
    Ipv4Address dest = header.GetDestination();
    uint32_t interface = ipv4_->GetInterfaceForDevice(device);
    bool broadcast = dest.IsBroadcast() || dest == address_.GetBroadcast();

    if (!aodv_addr_is_set(aodv_node_self(engine_)->addr))
        return false;
    forward_ = forward;
    if (!broadcast && interface == RADIO_INTERFACE && !is_control(header, *packet))
        Sample({packet, header}, 0);
    if (broadcast || dest == address_.GetLocal()) {
        if (is_control(header, *packet)) {
            ReceiveControl({packet, header});
        } else if (!broadcast) {
            flows_[{header.GetSource(), dest}]++;
            deliver(packet, header, interface);
        }
    } else if (const Ipv4Address *next_hop = NextHop(header)) {
        Forward({packet, header}, *next_hop);
    } else {
        Hold({packet, header}, interface == LOOPBACK_INTERFACE);
    }
    return true;
}

/* Straight to the neighbor, whatever the table says. */
void EngineRouting::SendControl(const aodv_datagram &datagram)
{
    Ipv4Address to =
        aodv_addr_is_set(datagram.to) ? from_engine(datagram.to) : address_.GetBroadcast();
    auto packet = Create<Packet>(datagram.data, datagram.size);
    SocketIpTtlTag ttl;
    UdpHeader udp;

    ttl.SetTtl(datagram.ttl);
    packet->AddPacketTag(ttl);
    udp.SetSourcePort(CONTROL_PORT);
    udp.SetDestinationPort(CONTROL_PORT);
    packet->AddHeader(udp);

    auto send = [this, packet, to](bool found) {
        if (found)
            ipv4_->Send(packet, address_.GetLocal(), to, UdpL4Protocol::PROT_NUMBER,
                        Via(to, Ipv4Address::GetAny(), RADIO_INTERFACE));
    };
    if (aodv_addr_is_set(datagram.to))
        arp_.Resolve(to, send);
    else
        send(true);
}

void EngineRouting::ReceiveControl(const Datagram &datagram)
{
    const Ipv4Header &header = datagram.header;
    std::vector<uint8_t> bytes(datagram.payload->GetSize());
    size_t skip = UdpHeader().GetSerializedSize();
    bool unicast = header.GetDestination() == address_.GetLocal();

    datagram.payload->CopyData(bytes.data(), bytes.size());

    aodv_datagram received{RADIO_INTERFACE,
                           to_engine(header.GetSource()),
                           unicast ? to_engine(header.GetDestination()) : aodv_addr{},
                           header.GetTtl(),
                           bytes.data() + skip,
                           bytes.size() - skip};
    aodv_node_receive(engine_, &received, Enter());
    Leave();
}

void EngineRouting::Forward(const Datagram &datagram, Ipv4Address next_hop)
{
    const Ipv4Header &header = datagram.header;

    flows_[{header.GetSource(), header.GetDestination()}]++;
    Sample(datagram, AODV_SAMPLE_SENT | AODV_SAMPLE_KEPT_BY_ALL);
    arp_.Resolve(next_hop, [this, datagram, next_hop](bool found) {
        if (found)
            forward_(Via(datagram.header.GetDestination(), next_hop, RADIO_INTERFACE),
                     datagram.payload, datagram.header);
        else
            on_unresolved();
    });
}

/* The engine gets a ticket for the packet, padded to its size so that the limits apply. */
void EngineRouting::Hold(const Datagram &datagram, bool local)
{
    const Ipv4Header &header = datagram.header;
    std::vector<uint8_t> bytes(header.GetSerializedSize() + datagram.payload->GetSize());
    uint8_t port[2] = {};
    uint64_t ticket = next_ticket_++;

    datagram.payload->CopyData(port, sizeof port);
    std::memcpy(bytes.data(), &ticket, sizeof ticket);
    held_.emplace(ticket, datagram);

    aodv_packet packet{to_engine(header.GetSource()),
                       to_engine(header.GetDestination()),
                       local,
                       static_cast<uint32_t>(header.GetProtocol() << 16 | port[0] << 8 | port[1]),
                       bytes.data(),
                       bytes.size()};
    aodv_node_packet(engine_, &packet, Enter());
    Leave();
}

EngineRouting::Datagram EngineRouting::TakeHeld(const aodv_packet &packet)
{
    uint64_t ticket;

    std::memcpy(&ticket, packet.data, sizeof ticket);
    return held_.extract(ticket).mapped();
}

void EngineRouting::Release(const aodv_packet &packet, const aodv_next_hop *via)
{
    Datagram datagram = TakeHeld(packet);

    Forward(datagram, from_engine(via->addr));
}

void EngineRouting::ReadFlows(const aodv_flow_key *only)
{
    for (const auto &[ends, packets] : flows_) {
        aodv_flow_key key{to_engine(ends.first), to_engine(ends.second)};

        if (!only || std::memcmp(only, &key, sizeof key) == 0)
            aodv_node_flow(engine_, &key, packets);
    }
}

/* Nothing changes a packet here, so the simulator's number for it serves as its fingerprint. The
 * flows are slow enough for every packet to be sampled. */
void EngineRouting::Sample(const Datagram &datagram, uint8_t flags)
{
    const Ipv4Header &header = datagram.header;
    aodv_sample sample{};

    if (!aodv_node_wants_samples(engine_))
        return;
    sample.fingerprint = datagram.payload->GetUid();
    sample.size = static_cast<uint16_t>(header.GetSerializedSize() + datagram.payload->GetSize());
    sample.protocol = header.GetProtocol();
    sample.ttl = header.GetTtl();
    sample.flags = flags;
    samples_.push_back(
        {{to_engine(header.GetSource()), to_engine(header.GetDestination())}, sample});
}

void EngineRouting::ReadSamples()
{
    for (const auto &[flow, sample] : samples_)
        aodv_node_sample(engine_, &flow, sample);
    samples_.clear();
}

void EngineRouting::ReadLinks()
{
    stations_.Poll([this](Mac48Address mac, const aodv_link_report &report) {
        if (auto address = arp_.AddressOf(mac))
            aodv_node_link_report(engine_, {to_engine(*address), RADIO_INTERFACE}, &report);
    });
}

void EngineRouting::WatchLinks()
{
    auto device = DynamicCast<WifiNetDevice>(ipv4_->GetNetDevice(RADIO_INTERFACE));

    stations_.Start(device);
    arp_.Start(device, address_.GetLocal(), random_());
    arp_.on_failed = [this](Ipv4Address neighbor) {
        aodv_node_link_lost(engine_, {to_engine(neighbor), RADIO_INTERFACE}, Enter());
        Leave();
    };
    arp_.on_probe_answered = [this](Ipv4Address neighbor) {
        aodv_node_link_alive(engine_, {to_engine(neighbor), RADIO_INTERFACE}, Enter());
        Leave();
    };
}

void EngineRouting::PrintRoutingTable(Ptr<OutputStreamWrapper> stream, Time::Unit) const
{
    for (const auto &[dest, via] : routes_)
        *stream->GetStream() << Ipv4Address(dest.second) << '/' << +dest.first << " via " << via
                             << '\n';
}
