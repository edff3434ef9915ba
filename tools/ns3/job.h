/*
 * One simulation, as aodv-lab describes it in JSON. Times are in seconds from the
 * start of the scenario, and nodes are known by their place in the list.
 */
#ifndef AODVD_NS3_JOB_H
#define AODVD_NS3_JOB_H

#include "engine.h"

#include <ns3/ipv4-address.h>
#include <ns3/nstime.h>

#include <memory>
#include <string>
#include <vector>

constexpr int FORMAT_VERSION = 1;
/* Nodes start during this time, before the scenario's clock does. */
constexpr double WARM_UP = 1;
/* Packets that are on their way at the end get this long. */
constexpr double DRAIN = 2;
/* Flow i goes to this port plus i. */
constexpr uint16_t FIRST_FLOW_PORT = 10000;

struct TrackPoint {
    double time, x, y;
};

struct NodeSpec {
    std::string name;
    ns3::Ipv4Address address;
    bool on, adversary;
    std::shared_ptr<aodv_config> config; /* null for ns-3's own AODV */
    std::vector<TrackPoint> track;
};

struct FlowSpec {
    bool tcp;
    size_t source, dest;
    double start, stop, rate;
    uint64_t size; /* of a UDP payload; of a TCP transfer, or 0 for no limit */
};

struct Job {
    uint32_t seed;
    double duration, range;
    unsigned prefix_length;
    std::vector<NodeSpec> nodes;
    std::vector<FlowSpec> flows;
};

/* Loads the plugins too. Throws std::runtime_error with a message for the user. */
Job read_job(int fd);

inline ns3::Time simulated(double scenario_time)
{
    return ns3::Seconds(scenario_time + WARM_UP);
}

#endif
