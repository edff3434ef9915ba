/*
 * What every layer of the engine shares: the time, the config, the node's own addresses, and the
 * host's callbacks. All other state belongs to one module, which alone can see inside it.
 *
 * Handlers keep pointers to routes and neighbors while they call policies, so these are freed only
 * by their own timers, or between steps.
 */
#ifndef AODVD_CORE_NODE_NODE_H
#define AODVD_CORE_NODE_NODE_H

#include "base/table.h"
#include "base/timer.h"
#include "core/node/bounds.h"
#include "core/node/config.h"
#include "core/node/host.h"
#include "wire/addr.h"
#include "wire/message.h"

#include <sys/param.h>

/* Before any real instant, yet safe to subtract from one. */
#define LONG_AGO (INT64_MIN / 4)

/* clang-format off */
#define COUNTERS(X)                                                                                \
    X(rreq_sent) X(rreq_received) X(rrep_sent) X(rrep_received) X(rerr_sent) X(rerr_received)     \
    X(hello_sent) X(hello_received) X(ack_sent) X(ack_received) X(other_sent) X(other_received)   \
    X(bytes_sent) X(bytes_received) X(retransmissions) X(malformed) X(unknown_type)               \
    X(invalid_address) X(unauthenticated) X(from_blacklisted) X(policy_dropped)                   \
    X(replies_doubted) X(discoveries) X(discoveries_failed) X(repairs) X(link_breaks)             \
    X(links_suspected) X(reroutes) X(stalls)                                                      \
    X(route_changes) X(packets_held) X(packets_dropped) X(evictions)
/* clang-format on */

struct counters {
#define X(name) uint64_t name;
    COUNTERS(X)
#undef X
};

struct neighbor;
struct route;

/* Calls go downward between the layers. These are the few things that a module must tell or ask
 * one above it; engine/lifecycle.c says who listens. */
struct listeners {
    /* The link to a neighbor is gone. The listener leaves no valid route through it. */
    void (*link_lost)(struct aodv_node *node, struct neighbor *neighbor, const char *why);
    /* The link to a neighbor is suspect or poor. Its routes stay, but should look for another. */
    void (*link_troubled)(struct aodv_node *node, struct neighbor *neighbor);
    /* A route has become valid, or has been updated. */
    void (*route_found)(struct aodv_node *node, struct route *route);
    /* Whether a discovery still needs the number in an invalid route. */
    bool (*is_sought)(const struct aodv_node *node, struct aodv_addr dest);
    /* A discovery has found nothing trusted, and would take a doubted reply from `since` on. */
    void (*last_resort)(struct aodv_node *node, struct aodv_addr dest, aodv_time since);
};

struct aodv_node {
    struct aodv_host host;
    void *user;
    const struct listeners *listeners;
    struct aodv_config config;
    const struct aodv_params *params;
    struct aodv_self self;
    struct aodv_interface interfaces[AODV_MAX_INTERFACES];
    size_t interface_count;
    aodv_time now;
    struct timers timers;
    struct counters counters;
    uint32_t first_id, last_id;

    /* Each of these is defined in the file of its name, and nowhere else. */
    struct addresses *addresses;
    struct timing *timing;
    struct policies *policies;
    struct event_queue *event_queue;
    struct neighbors *neighbors;
    struct routes *routes;
    struct pins *pins;
    struct searches *searches;
    struct blacklist *blacklist;
    struct findings *findings;
    struct reboot *reboot;
    struct norms *norms;
    struct transmit *transmit;
    struct radio *radio;
    struct ack *ack;
    struct output *output;
    struct packet_buffers *packet_buffers;
    struct rerr *rerr;
    struct discoveries *discoveries;
    struct offers *offers;
    struct rreq *rreq;
    struct hello *hello;
    struct gateway *gateway;
    struct postponed *postponed;
    struct flows *flows;
    struct samples *samples;
    struct trace *trace;
};

/* A part of the engine that has state. The state starts zeroed, and each function is optional. */
struct module {
    size_t state_offset, state_size; /* MODULE_STATE() gives both */
    void (*start)(struct aodv_node *node);
    /* Frees what the state points to. */
    void (*stop)(struct aodv_node *node);
    /* Reports how much its tables hold. */
    void (*gauges)(const struct aodv_node *node, aodv_counter_fn *visit, void *sink);
};

#define MODULE_STATE(name) offsetof(struct aodv_node, name), sizeof(struct name)

const struct aodv_interface *node_interface(const struct aodv_node *node, unsigned id);
/* The ID for a new request, or for another message that has one. */
uint32_t node_next_id(struct aodv_node *node);
/* Whether the node has given out this ID since it started. */
bool node_has_used_id(const struct aodv_node *node, uint32_t id);
uint32_t node_random(struct aodv_node *node);
/* A uniform duration from 0 up to `max`. */
aodv_time node_random_time(struct aodv_node *node, aodv_time max);
void node_table_init(struct aodv_node *node, struct aodv_table *table, size_t key_size,
                     size_t entry_size, size_t limit);

void node_count_message(struct aodv_node *node, const struct aodv_message *msg, bool sent);
/* Tells the operator, and no policy. */
void node_tell(struct aodv_node *node, enum aodv_event_type type, const char *format, ...)
    AODV_PRINTF(3, 4);
#define node_warn(node, ...) node_tell(node, AODV_EVENT_WARNING, __VA_ARGS__)
#define node_notice(node, ...) node_tell(node, AODV_EVENT_NOTICE, __VA_ARGS__)

#endif
