/*
 * Builds a job's world in ns-3: radios, movement, IP, routing and traffic. All but
 * the routing protocol is the same for the engine and for ns-3's own AODV.
 */
#ifndef AODVD_NS3_NETWORK_H
#define AODVD_NS3_NETWORK_H

#include "job.h"
#include "routing.h"

#include <ns3/packet-sink.h>
#include <ns3/wifi-net-device.h>

/* A node that is switched off has none of these. */
struct Station {
    ns3::Ptr<ns3::Node> node;
    ns3::Ptr<ns3::WifiNetDevice> radio;
    ns3::Ptr<EngineRouting> engine; /* null for ns-3's own AODV */
};

struct Network {
    std::vector<Station> stations;                /* one for each of the job's nodes */
    std::vector<ns3::Ptr<ns3::PacketSink>> sinks; /* one for each flow */
};

Network build_network(const Job &job);

#endif
