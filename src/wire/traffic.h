/*
 * Interfaces, datagrams and packets, as the engine and its hosts describe them to each other.
 */
#ifndef AODVD_WIRE_TRAFFIC_H
#define AODVD_WIRE_TRAFFIC_H

#include <aodvd/policy.h>

#define AODV_PORT 654

struct aodv_interface {
    unsigned id; /* the host's choice, not 0 */
    struct aodv_addr addr;
    bool probes;               /* aodv_host.probe_link works on it */
    uint8_t link_address_size; /* 0 if it has none */
    uint8_t link_address[AODV_MAX_LINK_ADDRESS];
};

/* The payload of a UDP datagram on port 654. */
struct aodv_datagram {
    unsigned interface;
    struct aodv_addr from;
    struct aodv_addr to; /* unset for any kind of broadcast */
    uint8_t ttl;
    const uint8_t *data;
    size_t size;
};

/* A data packet. The engine copies the bytes and never reads them, but a policy may change them. */
struct aodv_packet {
    struct aodv_addr source, dest;
    bool local; /* it starts here; else it came from a neighbor */
    /* A hash of who is asking, such as source, protocol and port, without the
     * destination. Discoveries are shared fairly among these. */
    uint32_t asker;
    uint8_t *data;
    size_t size;
};

struct aodv_next_hop {
    struct aodv_addr addr;
    unsigned interface;
};

/* What a radio has counted of its unicasts to one neighbor since its last report. */
struct aodv_link_report {
    uint32_t delivered, failed; /* frames, each after all of its tries */
    uint32_t retries;
    double bits_per_second; /* 0 if unknown */
};

struct aodv_flow_key {
    struct aodv_addr source, dest;
};

#endif
