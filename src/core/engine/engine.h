/*
 * The RFC 3561 engine, as its host sees it: the daemon, the model tests or ns-3.
 *
 * The engine does no I/O. The host tells it what happened and when, and it acts
 * through struct aodv_host. After each call the host asks aodv_node_deadline()
 * when to call aodv_node_tick().
 */
#ifndef AODVD_CORE_ENGINE_ENGINE_H
#define AODVD_CORE_ENGINE_ENGINE_H

#include "core/engine/config.h"
#include "core/node/host.h"

struct aodv_node;

/*
 * `config` must be finished; the engine copies it. `seq` is the first sequence
 * number: one not below any used before, or 0. The node does nothing, and needs
 * only the `random` callback, until it has an interface: so making and freeing
 * one checks that the policies accept a config.
 */
struct aodv_node *aodv_node_new(const struct aodv_config *config, const struct aodv_host *host,
                                void *user, uint32_t seq, aodv_time now, struct aodv_text *error);
/* Discards held packets, and makes no other callback. */
void aodv_node_free(struct aodv_node *node);
/* Tells the neighbors, and removes every route. Only aodv_node_free() may follow. */
void aodv_node_leave(struct aodv_node *node, aodv_time now);
/* A reload. Routes stay, and so does the state of policies that stay. On failure nothing changes.
 */
bool aodv_node_configure(struct aodv_node *node, const struct aodv_config *config, aodv_time now,
                         struct aodv_text *error);
/* The interfaces that work now. The first one's address is the node's own. */
void aodv_node_attach(struct aodv_node *node, struct aodv_prefix mesh,
                      const struct aodv_interface *interfaces, size_t count, aodv_time now);
/* The addresses in the mesh prefix that the host has beside those of the interfaces. */
void aodv_node_set_other_addresses(struct aodv_node *node, const struct aodv_addr *addrs,
                                   size_t count, aodv_time now);
/* While its uplink does not work, the node announces no network. At first it does. */
void aodv_node_set_uplink(struct aodv_node *node, bool works, aodv_time now);
/* The host's own routes, outside the mesh, that overlap a network of [external]. The engine
 * displaces none of them, and announces only what they reach. */
void aodv_node_set_local_routes(struct aodv_node *node, const struct aodv_prefix *routes,
                                size_t count, aodv_time now);
void aodv_node_set_speed(struct aodv_node *node, double meters_per_second);

/* The host must not pass on the echo of the node's own broadcasts. */
void aodv_node_receive(struct aodv_node *node, const struct aodv_datagram *datagram, aodv_time now);
/* A packet that has no route. */
void aodv_node_packet(struct aodv_node *node, const struct aodv_packet *packet, aodv_time now);
/* A neighbor's kernel has answered aodv_host.probe_link. */
void aodv_node_link_alive(struct aodv_node *node, struct aodv_next_hop neighbor, aodv_time now);
/* Another engine has just checked this link, so this one need not yet. It makes no callback. */
void aodv_node_link_shared(struct aodv_node *node, struct aodv_next_hop neighbor, aodv_time now);
/* Only from read_links. */
void aodv_node_link_report(struct aodv_node *node, struct aodv_next_hop neighbor,
                           const struct aodv_link_report *report);
/* The host cannot reach a neighbor at all, as when ARP fails. */
void aodv_node_link_lost(struct aodv_node *node, struct aodv_next_hop neighbor, aodv_time now);
/*
 * Only from read_flows: the data packets of a flow that have left through a mesh
 * interface, or arrived through one for this node or a network that it announces. A count may
 * restart from 0.
 */
void aodv_node_flow(struct aodv_node *node, const struct aodv_flow_key *key, uint64_t packets);
/* Whether a policy wants samples of data, and whether the host can take them. At first it cannot.
 */
bool aodv_node_wants_samples(const struct aodv_node *node);
void aodv_node_set_sampling(struct aodv_node *node, bool takes_samples);
/* See aodv_self.miscounts. */
void aodv_node_set_miscounting(struct aodv_node *node, bool miscounts);
/* Only from read_samples: a packet that has left or arrived by a mesh interface, whoever it is for.
 * The engine fills in the time. */
void aodv_node_sample(struct aodv_node *node, const struct aodv_flow_key *key,
                      struct aodv_sample sample);
aodv_time aodv_node_deadline(const struct aodv_node *node);
void aodv_node_tick(struct aodv_node *node, aodv_time now);
/* Calls set_route and set_pin again for all that should be set. */
void aodv_node_restore_routes(struct aodv_node *node);

/* The operator's commands */

/* Ends with AODV_EVENT_DISCOVERY_FOUND or _FAILED, unless it fails at once. */
bool aodv_node_discover(struct aodv_node *node, struct aodv_addr dest, aodv_time now,
                        struct aodv_text *error);
bool aodv_node_blacklist_add(struct aodv_node *node, struct aodv_addr addr, aodv_time period,
                             aodv_time now, struct aodv_text *error);
/* False if the address is not listed. */
bool aodv_node_blacklist_remove(struct aodv_node *node, struct aodv_addr addr, aodv_time now);

/* One round of a trace (see engine/trace.h). Each node's word, this one's too, comes through
 * aodv_host.trace_word. */
void aodv_node_trace(struct aodv_node *node, struct aodv_addr dest, enum trace_round round,
                     uint32_t nonce, aodv_time now);
/* How long the words of a round may take. */
aodv_time aodv_node_trace_wait(const struct aodv_node *node);

/* Inspection */

struct aodv_route_info {
    struct aodv_prefix dest;
    struct aodv_next_hop via;
    unsigned hops;
    uint32_t cost;     /* the sum of its links' */
    const char *state; /* "valid", "invalid" or "repairing" */
    bool valid, doubted, in_use, has_seq;
    uint32_t seq;
    aodv_time expires;
    bool has_loss;
    double loss; /* see aodv_note_loss() */
};

struct aodv_neighbor_info {
    struct aodv_next_hop link;
    const char *state; /* "up", "quiet" (idle, or gone unnoticed), "one-way" or "lost" */
    aodv_time last_heard;
    aodv_time round_trip; /* 0 until it is measured */
    uint32_t cost;        /* 100 for a link that is fast and loses nothing */
    double loss;          /* of data frames, from 0 to 1 */
    bool is_poor;         /* that loss is high, and is no chance */
};

struct aodv_finding_info {
    struct aodv_finding about;
    const char *policy, *text;
    aodv_time expires;
};

struct aodv_blacklist_info {
    struct aodv_addr addr;
    const char *policy; /* "operator" for the operator's own */
    const char *reason;
    aodv_time expires;
    unsigned offenses;
};

const struct aodv_self *aodv_node_self(const struct aodv_node *node);
/* When the node starts to route after a start: perhaps past; AODV_NEVER with no interface. */
aodv_time aodv_node_ready_at(const struct aodv_node *node);
/* How long a neighbor on the interface may take to answer, for the host's own retries such as ARP.
 */
aodv_time aodv_node_link_wait(const struct aodv_node *node, unsigned interface);
bool aodv_node_route(const struct aodv_node *node, struct aodv_addr dest,
                     struct aodv_route_info *info);
void aodv_node_each_route(const struct aodv_node *node,
                          void (*visit)(void *sink, const struct aodv_route_info *), void *sink);
void aodv_node_each_pin(const struct aodv_node *node,
                        void (*visit)(void *sink, const struct aodv_flow_key *flow,
                                      struct aodv_next_hop via),
                        void *sink);
void aodv_node_each_neighbor(const struct aodv_node *node,
                             void (*visit)(void *sink, const struct aodv_neighbor_info *),
                             void *sink);
void aodv_node_each_blacklisted(const struct aodv_node *node,
                                void (*visit)(void *sink, const struct aodv_blacklist_info *),
                                void *sink);
void aodv_node_each_finding(const struct aodv_node *node, enum aodv_finding_kind kind,
                            aodv_time now,
                            void (*visit)(void *sink, const struct aodv_finding_info *),
                            void *sink);
/* See aodv_speaks_for(). */
bool aodv_node_speaks_for(struct aodv_node *node, struct aodv_addr addr);
/* Totals since the start, with snake_case names. */
void aodv_node_each_counter(const struct aodv_node *node, aodv_counter_fn *visit, void *sink);
/* How many entries each table holds now. */
void aodv_node_each_gauge(const struct aodv_node *node, aodv_counter_fn *visit, void *sink);
/* The counters of one policy, by its name. */
void aodv_node_policy_status(struct aodv_node *node, const char *policy, aodv_counter_fn *visit,
                             void *sink);

const char *aodv_event_name(enum aodv_event_type type);
const char *aodv_verdict_name(enum aodv_verdict verdict);

#endif
