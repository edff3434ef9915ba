#include "network.h"

#include <ns3/aodv-routing-protocol.h>
#include <ns3/arp-cache.h>
#include <ns3/boolean.h>
#include <ns3/bulk-send-helper.h>
#include <ns3/config.h>
#include <ns3/double.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-static-routing-helper.h>
#include <ns3/packet-sink-helper.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/string.h>
#include <ns3/udp-socket-factory.h>
#include <ns3/uinteger.h>
#include <ns3/waypoint-mobility-model.h>
#include <ns3/yans-wifi-channel.h>
#include <ns3/yans-wifi-helper.h>

#include <cmath>
#include <stdexcept>

using namespace ns3;

namespace
{

/* ns-2's default radio, which all the papers use: at a range of 250 m it senses to 550 m. */
constexpr double TX_POWER_DBM = 24.5;
constexpr double FREQUENCY_HZ = 914e6;
constexpr double ANTENNA_HEIGHT_M = 1.5;
constexpr double SENSING_RANGES = 2.2;
constexpr double CAPTURE_DB = 10;
constexpr uint32_t TCP_SEGMENT = 512;
/* Each node draws from streams of its own, so that a change to one leaves the others alone. */
constexpr int64_t STREAMS_PER_NODE = 100;

double power_at(const Ptr<PropagationLossModel> &loss, double distance)
{
    auto here = CreateObject<WaypointMobilityModel>();
    auto there = CreateObject<WaypointMobilityModel>();

    here->SetPosition({0, 0, 0});
    there->SetPosition({distance, 0, 0});
    return loss->CalcRxPower(TX_POWER_DBM, here, there);
}

YansWifiPhyHelper make_phy(double range)
{
    auto loss = CreateObject<TwoRayGroundPropagationLossModel>();
    auto channel = CreateObject<YansWifiChannel>();
    YansWifiPhyHelper phy;

    loss->SetFrequency(FREQUENCY_HZ);
    loss->SetHeightAboveZ(ANTENNA_HEIGHT_M);
    channel->SetPropagationLossModel(loss);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    phy.SetChannel(channel);
    phy.Set("TxPowerStart", DoubleValue(TX_POWER_DBM));
    phy.Set("TxPowerEnd", DoubleValue(TX_POWER_DBM));
    for (const char *threshold : {"RxSensitivity", "CcaEdThreshold", "CcaSensitivity"})
        phy.Set(threshold, DoubleValue(power_at(loss, SENSING_RANGES * range)));
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "Threshold",
                                  DoubleValue(CAPTURE_DB), "MinimumRssi",
                                  DoubleValue(power_at(loss, range)));
    return phy;
}

void add_movement(const Ptr<Node> &node, const std::vector<TrackPoint> &track)
{
    auto model =
        CreateObjectWithAttributes<WaypointMobilityModel>("LazyNotify", BooleanValue(true));
    Time last(0);

    model->AddWaypoint({last, {track[0].x, track[0].y, 0}});
    for (const TrackPoint &point : track) {
        last = Max(simulated(point.time), last + NanoSeconds(1));
        model->AddWaypoint({last, {point.x, point.y, 0}});
    }
    node->AggregateObject(model);
}

void add_radio(Station &station, const YansWifiPhyHelper &phy, int64_t stream)
{
    WifiHelper wifi;
    WifiMacHelper mac;

    wifi.SetStandard(WIFI_STANDARD_80211b);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode",
                                 StringValue("DsssRate2Mbps"), "ControlMode",
                                 StringValue("DsssRate1Mbps"));
    mac.SetType("ns3::AdhocWifiMac");

    NetDeviceContainer devices = wifi.Install(phy, mac, station.node);
    wifi.AssignStreams(devices, stream);
    station.radio = DynamicCast<WifiNetDevice>(devices.Get(0));
}

void add_routing(Station &station, const Job &job, uint32_t index, int64_t stream)
{
    const NodeSpec &spec = job.nodes[index];
    auto ipv4 = station.node->GetObject<Ipv4>();

    if (!spec.config) {
        auto stock = CreateObject<aodv::RoutingProtocol>();

        stock->AssignStreams(stream);
        station.node->AggregateObject(stock);
        ipv4->SetRoutingProtocol(stock);
        return;
    }

    std::seed_seq seed{job.seed, index};
    auto boot = CreateObject<UniformRandomVariable>();
    try {
        station.engine = CreateObject<EngineRouting>(*spec.config, seed);
    } catch (const std::runtime_error &error) {
        throw std::runtime_error(spec.name + ": " + error.what());
    }
    station.node->AggregateObject(station.engine);
    ipv4->SetRoutingProtocol(station.engine);
    /* Nodes that started in the same instant would collide. */
    boot->SetStream(stream);
    Simulator::ScheduleWithContext(station.node->GetId(), Seconds(boot->GetValue(0, WARM_UP / 4)),
                                   &EngineRouting::Attach, station.engine);
}

void add_ip(Station &station, const Job &job, uint32_t index, int64_t stream)
{
    InternetStackHelper stack;

    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(Ipv4StaticRoutingHelper());
    stack.Install(station.node);
    add_routing(station, job, index, stream);

    auto ipv4 = station.node->GetObject<Ipv4>();
    Ipv4Mask mask(("/" + std::to_string(job.prefix_length)).c_str());
    ipv4->AddInterface(station.radio);
    ipv4->AddAddress(RADIO_INTERFACE, {job.nodes[index].address, mask});
    ipv4->SetUp(RADIO_INTERFACE);
}

/*
 * ns-3's ARP queues 3 packets, shuns a silent neighbor for 100 s, and has no way to tell
 * ns-3's AODV of a failure. With full tables each broken link shows to it at the MAC.
 * The engine's nodes must still find each neighbor first: see linux_arp.h.
 */
void fill_arp_tables(const Job &job, const std::vector<Station> &stations)
{
    for (const Station &station : stations) {
        if (!station.node)
            continue;

        auto ip = station.node->GetObject<Ipv4L3Protocol>();
        for (size_t i = 0; i < stations.size(); i++) {
            if (!stations[i].node)
                continue;

            ArpCache::Entry *entry =
                ip->GetInterface(RADIO_INTERFACE)->GetArpCache()->Add(job.nodes[i].address);
            entry->SetMacAddress(stations[i].radio->GetAddress());
            entry->MarkPermanent();
        }
    }
}

void send_udp(Ptr<Socket> socket, const FlowSpec *flow, uint64_t sent)
{
    double next = flow->start + static_cast<double>(sent + 1) / flow->rate;

    socket->Send(Create<Packet>(flow->size));
    if (simulated(next) < simulated(flow->stop))
        Simulator::Schedule(simulated(next) - Simulator::Now(), send_udp, socket, flow, sent + 1);
}

Ptr<PacketSink> add_flow(const Job &job, size_t index, const std::vector<Station> &stations)
{
    const FlowSpec &flow = job.flows[index];
    const char *factory = flow.tcp ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory";
    InetSocketAddress to(job.nodes[flow.dest].address, FIRST_FLOW_PORT + index);
    Ptr<Node> source = stations[flow.source].node, dest = stations[flow.dest].node;

    if (!source || !dest)
        throw std::runtime_error("a flow ends at a node that is switched off");
    if (flow.tcp) {
        BulkSendHelper sender(factory, to);

        sender.SetAttribute("MaxBytes", UintegerValue(flow.size));
        ApplicationContainer application = sender.Install(source);
        application.Start(simulated(flow.start));
        application.Stop(simulated(flow.stop));
    } else {
        auto socket = Socket::CreateSocket(source, UdpSocketFactory::GetTypeId());

        socket->Connect(to);
        Simulator::ScheduleWithContext(source->GetId(), simulated(flow.start), send_udp, socket,
                                       &flow, 0);
    }
    return DynamicCast<PacketSink>(PacketSinkHelper(factory, to).Install(dest).Get(0));
}

} // namespace

Network build_network(const Job &job)
{
    RngSeedManager::SetRun(job.seed);
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(TCP_SEGMENT));

    YansWifiPhyHelper phy = make_phy(job.range);
    Network network{std::vector<Station>(job.nodes.size()), {}};
    for (uint32_t i = 0; i < job.nodes.size(); i++) {
        Station &station = network.stations[i];

        if (!job.nodes[i].on)
            continue;
        station.node = CreateObject<Node>();
        add_movement(station.node, job.nodes[i].track);
        add_radio(station, phy, i * STREAMS_PER_NODE + 1);
        add_ip(station, job, i, i * STREAMS_PER_NODE);
    }
    fill_arp_tables(job, network.stations);
    for (size_t i = 0; i < job.flows.size(); i++)
        network.sinks.push_back(add_flow(job, i, network.stations));
    return network;
}
