/*
 * Many engines in one process, in virtual time, with a model of the kernel's
 * forwarding and of a radio medium. A run depends on its seed alone. After every
 * step the route tables are checked for loops.
 * Set SIM_TRACE to see every message and event, and SIM_IPV6 to run the same test over IPv6.
 */
#ifndef AODVD_TESTS_SIM_H
#define AODVD_TESTS_SIM_H

#include "channel.h"
#include "core/engine/engine.h"
#include "wire/addr.h"
#include "wire/message.h"

#define SIM_MAX_NODES 64
#define SIM_MAX_FLOWS 32
#define SIM_MAX_SAMPLES 512
#define SIM_NO_ROUTE (-1)
/* Stands for a host outside the mesh, in 203.0.113.0/24. Any node that announces delivers to it. */
#define SIM_OUTSIDE (SIM_MAX_NODES - 1)

struct sim;

struct sim_node {
    struct sim *sim;
    int index;
    struct aodv_config config;
    struct aodv_node *engine; /* NULL while it is down */
    bool adversary;
    uint32_t seq; /* for the next boot */

    int next_hop[SIM_MAX_NODES];
    struct sim_external_route {
        bool present;
        int next_hop;
    } external[8 * AODV_MAX_ADDR_SIZE + 1]; /* by prefix length */
    struct sim_kernel_flow {
        uint64_t packets;
        int pin;                           /* a next hop, or SIM_NO_ROUTE */
        uint64_t secret;                   /* 0 if there is none */
    } flows[SIM_MAX_NODES][SIM_MAX_NODES]; /* [source][destination] */
    struct sim_sample {
        struct aodv_flow_key key;
        struct aodv_sample sample;
    } samples[SIM_MAX_SAMPLES]; /* not yet read */
    size_t sample_count;
    bool takes_no_samples;  /* as on a host without eBPF; set it before the node boots */
    unsigned route_changes; /* of a valid route's next hop, while it is in use */
    unsigned convictions;   /* of this node, by honest ones */
    aodv_time convicted_at; /* first */
    unsigned avoided;       /* how often honest nodes have said that they avoid it */
    unsigned warnings;
    aodv_time stalled_until;                      /* its daemon does nothing until then */
    struct aodv_link_report radio[SIM_MAX_NODES]; /* not yet read */
    uint64_t carried;                             /* data packets that it was given to forward */
    aodv_time first_carried_at, carried_at;
    double x, y, to_x, to_y, speed;
};

struct sim_flow {
    int source, dest;
    aodv_time interval, next, stop;
    size_t size; /* of a packet's payload; only a channel and adversaries heed it */
    uint16_t port;
    unsigned sent, delivered, unreachable; /* a packet that has been changed is not delivered */
    aodv_time late_from; /* packets sent from this time on are also counted apart */
    unsigned sent_late, delivered_late;
    aodv_time first_delivery, last_delivery, longest_gap, total_delay;
};

struct sim_medium {
    double loss;      /* of each transmission, for each receiver */
    double duplicate; /* of control messages */
    aodv_time delay;
    aodv_time reorder;             /* control messages get up to this much more */
    double range, side, max_speed; /* for sim_scatter() and motion, in meters */
    double edge_loss;       /* for those too: a link's loss rises to this at the end of the range */
    bool radio_reports;     /* on a channel, engines are told the fate of their unicasts */
    unsigned sample_one_in; /* kernels thin their samples by this much, as for a fast flow */
    bool no_probes;         /* kernels cannot be asked, as on links with no ARP */
};

struct sim {
    uint64_t random, motion_random;
    aodv_time now;
    struct aodv_prefix mesh;
    struct sim_medium medium;
    int count;
    struct sim_node nodes[SIM_MAX_NODES];
    bool hears[SIM_MAX_NODES][SIM_MAX_NODES];           /* [sender][receiver] */
    double data_loss[SIM_MAX_NODES][SIM_MAX_NODES];     /* as on a congested link */
    double link_loss[SIM_MAX_NODES][SIM_MAX_NODES];     /* of all frames */
    double link_rate[SIM_MAX_NODES][SIM_MAX_NODES];     /* on a channel, if lower than its own */
    aodv_time link_delay[SIM_MAX_NODES][SIM_MAX_NODES]; /* with no channel, added to the delay */
    struct sim_flow flows[SIM_MAX_FLOWS];
    int flow_count;
    aodv_time next_move;

    unsigned loops;
    uint64_t control_packets, control_bytes; /* of honest nodes, with IP and UDP headers */
    uint64_t sent_by_type[256];
    /* Sees each control transmission; false loses it. */
    bool (*tap)(struct sim *sim, int sender, const struct aodv_datagram *datagram);
    void *user;

    bool trace;
    struct channel *channel;
    double channel_rate;
    struct sim_frame **frames; /* a heap of those in the air */
    size_t frame_count, frame_room;
    uint64_t frame_serial;
    bool changed[SIM_MAX_NODES]; /* destinations whose routes the current step has set */
};

struct sim *sim_new(uint64_t seed, int count);
void sim_free(struct sim *sim);
uint64_t sim_random(struct sim *sim, uint64_t below);
double sim_uniform(struct sim *sim);
enum family sim_family(void);
/* The mesh prefix that has as many addresses as an IPv4 one of this length; but a /64 for a /24. */
struct aodv_prefix sim_prefix(unsigned ipv4_length);
struct aodv_addr sim_addr(int index);
/* -1 if no node has it. */
int sim_index(const struct sim *sim, struct aodv_addr addr);

/*
 * `spec` is words apart by spaces: a mode, policies or adversaries to add, and
 * settings, as in "abhm blackhole policy.blackhole.sequence=next aodv.hello=never".
 * "key=N" gives it mesh key N, and "revoke=N" a list that revokes node N. With hmac, sign
 * or the insider it also gets an identity, which has mesh key 0.
 * A node that is up is reloaded.
 */
void sim_configure(struct sim *sim, int index, const char *spec);
void sim_boot(struct sim *sim, int index);
void sim_crash(struct sim *sim, int index, bool keep_seq);
/* Gives `spec` to each node that has no config yet, boots all, and waits until they are ready. */
void sim_start(struct sim *sim, const char *spec);

struct sim_flow *sim_flow(struct sim *sim, int source, int dest, int per_second, aodv_time length);
void sim_run(struct sim *sim, aodv_time length);
/* From now on frames take turns on a channel. The number of nodes and the seed are filled in. */
void sim_use_channel(struct sim *sim, struct channel_config config);
/* Puts a datagram in the air as though the node had sent it. */
void sim_transmit(struct sim *sim, int sender, const struct aodv_datagram *datagram);
int64_t sim_counter(const struct sim *sim, int index, const char *name);
bool sim_has_blacklisted(const struct sim *sim, int judge, int accused);

/* kernel.c */
double sim_late_percent(const struct sim_flow *flow);
/* Where a node sends a flow's packets: by its pin, or else by its route. */
int sim_next_hop(const struct sim *sim, int index, int source, int dest);

/* world.c */
void sim_link(struct sim *sim, int a, int b, bool up);
/* Links the nodes of a list that ends with -1, each to the next. */
void sim_chain(struct sim *sim, const int *nodes);
#define SIM_CHAIN(sim, ...) sim_chain(sim, (const int[]){__VA_ARGS__, -1})
/* Places the nodes at random, and links those in range. They move if max_speed is set. */
void sim_scatter(struct sim *sim, double neighbors_each);
void sim_move(struct sim *sim, aodv_time elapsed);
/* Hops over two-way links through honest nodes; -1 if there is no way. */
int sim_distance(const struct sim *sim, int from, int to);

#endif
