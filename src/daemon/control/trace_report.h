/*
 * What a trace has learned, and the reply to `trace` that follows from it. No I/O.
 */
#ifndef AODVD_DAEMON_CONTROL_TRACE_REPORT_H
#define AODVD_DAEMON_CONTROL_TRACE_REPORT_H

#include "core/engine/engine.h"
#include "daemon/support/json.h"

#define MAX_TRACE_NODES 128
#define MAX_TRACE_HOPS 64

struct trace_node {
    struct trace_word word; /* its latest, with the last next hop that it named */
    aodv_time round_trip;   /* the least */
    bool has_spoken;        /* else only an ICMP error has come from it */
    bool counted[2];
    uint32_t counts[2]; /* of packets, before the probes and after them */
};

struct trace_facts {
    struct aodv_addr self, dest;
    bool is_flooded;
    bool has_moved; /* a node has named two next hops */
    bool probe_arrived;
    struct trace_node nodes[MAX_TRACE_NODES];
    size_t count;
    struct aodv_finding known_loss; /* by the defenses; its `near` is unset if there is none */
};

/* Finds a node, or adds it. NULL if there is no room. */
struct trace_node *trace_node_of(struct trace_facts *facts, struct aodv_addr addr);
/* `round` is 0 before the probes, and 1 after them. */
void trace_take_word(struct trace_facts *facts, const struct trace_word *word, int round,
                     aodv_time round_trip);
/* The nodes that data visits as far as is known, beginning with this one. Returns how many. */
size_t trace_path(struct trace_facts *facts, struct trace_node *path[MAX_TRACE_HOPS]);
json_object *trace_report(struct trace_facts *facts);

#endif
