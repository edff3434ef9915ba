/*
 * A chain of engines for the fuzzers, whose host checks everything that they ask of it.
 */
#ifndef AODVD_TESTS_FUZZ_RIG_H
#define AODVD_TESTS_FUZZ_RIG_H

#include "fuzz.h"

#include "core/engine/engine.h"
#include "wire/addr.h"
#include "wire/message.h"

enum { RIG_NODES = 3, RIG_HOSTS = 256, RIG_FRAMES = 64, RIG_PACKETS = 1024, RIG_FLOWS = 8 };
enum { RIG_IPV6 = 64, RIG_OTHER_METRIC = 128, RIG_SAMPLES = 256 };

/* What becomes of a data packet between two nodes. */
enum rig_harm { RIG_INTACT, RIG_LOST, RIG_REFUSED, RIG_CHANGED, RIG_TTL_CUT, RIG_HARMS };

/* How a node alters its next messages of one type, before they are sealed. The place is counted in
 * the body of a message of `receipts`, or in the path of its offer. */
struct rig_lie {
    uint8_t type, times;
    uint8_t flags, hops; /* bits to flip */
    uint8_t at, bits[4];
    int16_t growth;
    bool withheld;
};

struct rig_node {
    struct rig *rig;
    struct aodv_node *engine;
    struct aodv_interface interfaces[2];
    size_t interface_count;
    bool deaf;
    struct aodv_next_hop routes[RIG_HOSTS];     /* as a kernel would have them */
    struct aodv_prefix networks[2 * RIG_HOSTS]; /* those with routes, outside the mesh */
    size_t network_count;
    struct rig_flow {
        struct aodv_flow_key key;
        uint64_t packets;
    } flows[RIG_FLOWS];
    struct rig_sample {
        struct aodv_flow_key key;
        struct aodv_sample sample;
    } samples[RIG_SAMPLES]; /* not yet read */
    size_t sample_count;
    struct aodv_next_hop pins[RIG_NODES][RIG_NODES]; /* of the flows between the nodes */
    enum rig_harm harm[RIG_NODES];                   /* to the data that it sends to each node */
    struct aodv_link_report radio[RIG_NODES];        /* not yet read, for the link to each node */
    struct aodv_next_hop probed;                     /* the last neighbor whose kernel was asked */
};

struct rig_frame {
    struct rig_node *sender;
    struct aodv_datagram datagram;
    uint8_t bytes[AODV_MAX_DATAGRAM];
};

struct rig {
    struct rig_node nodes[RIG_NODES];
    aodv_time now;
    aodv_time hop_time, landing; /* how long frames are in the air, and when the next ones arrive */
    bool is_ring;                /* the ends of the chain hear each other */
    uint64_t random, fingerprint;
    struct aodv_message last_sent;
    struct rig_frame frames[RIG_FRAMES]; /* a ring, of those in the air */
    size_t frames_sent, frames_heard;
    bool held[RIG_PACKETS];
    uint32_t packet_count;
};

/* Of the latest rig; its `choice` has the bit RIG_IPV6, or not. */
extern enum family rig_family;
void rig_choose_family(uint8_t choice);

/* An address of that family, which for IPv6 has these 32 bits at its two ends. */
struct aodv_addr rig_addr(uint32_t bits);
/* Hosts 1 to RIG_NODES are the nodes. */
struct aodv_addr rig_host(uint8_t number);
/* The last node announces this network, and the others accept any. */
struct aodv_prefix rig_network(void);
/* `choice` picks the policies: each mode, and each largest set that has no conflict. From
 * RIG_OTHER_METRIC on, routes go by the metric that those policies do not ask for. NULL if an
 * allocation failed. */
struct rig *rig_new(uint8_t choice);
/* Checks that every route and pin has been removed, and that every packet has come back. */
void rig_free(struct rig *rig);

void rig_reload(struct rig_node *node, uint8_t choice);
void rig_attach(struct rig_node *node);
void rig_packet(struct rig_node *node, struct aodv_addr source, struct aodv_addr dest);
/* Carries a data packet by pins and routes, with the counts and samples that kernels would take.
 * Without `exposed`, it escapes all harm. */
void rig_carry(struct rig_node *source, struct rig_node *dest, struct aodv_sample packet,
               bool exposed);
void rig_lie(struct rig_node *node, const struct rig_lie *lie);
/* Sends a message through the node's policies, which seal and sign it. */
void rig_speak(struct rig_node *node, const struct aodv_message *msg);
/* Delivers frames and runs timers. */
void rig_run(struct rig *rig, aodv_time span);

#endif
