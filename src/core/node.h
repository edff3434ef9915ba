/*
 * The state of one node, and the small services that all parts of the engine use.
 *
 * Handlers keep pointers to routes and neighbors while they call policies, so
 * these are freed only by their own timers, or between steps.
 */
#ifndef AODVD_CORE_NODE_H
#define AODVD_CORE_NODE_H

#include "base/rate.h"
#include "base/table.h"
#include "base/timer.h"
#include "core/bounds.h"
#include "core/engine/engine.h"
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
    X(route_changes) X(packets_held) X(packets_dropped) X(evictions)
/* clang-format on */

struct counters {
#define X(name) uint64_t name;
    COUNTERS(X)
#undef X
};

#define ASKER_COUNT 64

/* The discoveries of those who share a hash; see aodv_packet.asker. */
struct asker {
    TAILQ_HEAD(discovery_queue, discovery) queue; /* those that wait for the rate limit */
    unsigned load;
};

struct aodv_node {
    struct aodv_host host;
    void *user;
    struct aodv_config config;
    const struct aodv_params *params;
    struct aodv_self self;
    struct aodv_interface interfaces[AODV_MAX_INTERFACES];
    size_t interface_count;
    aodv_time now;
    struct timers timers;
    struct counters counters;
    uint32_t rreq_id;

    /* reboot.c */
    aodv_time settled_at, ready_at, cautious_until, twin_warned_at;

    /* policies.c, deferred.c, postponed.c */
    struct aodv_context *policies[AODV_MAX_POLICIES];
    size_t policy_count;
    aodv_time pruned_at; /* their tables */
    bool inspecting;     /* a policy wants every data packet, so the host gets no routes */
    unsigned send_depth;
    struct aodv_text reason; /* from aodv_because() */
    uint32_t doubters;       /* of the message that is being judged, so far */
    STAILQ_HEAD(, deferred) deferred;
    size_t deferred_count;
    LIST_HEAD(, postponed) postponed;

    struct aodv_table routes, neighbors, blacklist, seen, searches, flows, discoveries, offers;
    size_t valid_routes;
    struct timer search_sweep, offer_sweep;

    /* external.c */
    LIST_HEAD(, route) external_routes;
    size_t external_route_count;
    struct aodv_prefix local_routes[AODV_MAX_LOCAL_ROUTES];
    size_t local_route_count;
    struct aodv_networks withdrawn;
    int withdrawals_left;
    struct timer withdrawal;

    /* flow.c, hello.c */
    struct timer flow_poll, hello;
    aodv_time data_at, broadcast_at;

    /* discovery.c, held.c */
    struct asker askers[ASKER_COUNT];
    struct rate rreq_rate;
    struct timer rreq_turn;
    size_t held_bytes;

    /* rerr.c */
    TAILQ_HEAD(, route) unreported;
    struct rate rerr_rate;
    struct timer rerr_turn;

    /* output.c, link.c */
    LIST_HEAD(, jittered) jittered;
    size_t jittered_count, unacknowledged_count;
};

/* One of this node's addresses, or one in a network that it announces. */
bool node_owns(const struct aodv_node *node, struct aodv_addr addr);
/* Whether there can be a route to the address: a node's, or one in an accepted network. */
bool node_may_seek(const struct aodv_node *node, struct aodv_addr addr);
const struct aodv_interface *node_interface(const struct aodv_node *node, unsigned id);
uint32_t node_random(struct aodv_node *node);
/* A uniform duration from 0 up to `max`. */
aodv_time node_random_time(struct aodv_node *node, aodv_time max);
void node_table_init(struct aodv_node *node, struct aodv_table *table, size_t key_size,
                     size_t entry_size, size_t limit);

void node_count_message(struct aodv_node *node, const struct aodv_message *msg, bool sent);
/* Tells the host at once, and the policies at the end of the step. */
void node_report(struct aodv_node *node, const struct aodv_event *event);
void node_warn(struct aodv_node *node, const char *format, ...) AODV_PRINTF(2, 3);

/* Every call from the host that changes state is one step, between these two. */
void step_begin(struct aodv_node *node, aodv_time now);
void step_end(struct aodv_node *node);

#endif
