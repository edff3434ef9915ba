/*
 * The nodes that this one hears. The link layer decides when one comes and goes, and keeps what it
 * knows of the link in the entry.
 */
#ifndef AODVD_CORE_TABLES_NEIGHBORS_H
#define AODVD_CORE_TABLES_NEIGHBORS_H

#include "core/node/node.h"

extern const struct module neighbors_module;

#define RECENT_ACK_IDS 16

enum neighbor_state {
    NEIGHBOR_LOST,
    NEIGHBOR_UP,
    NEIGHBOR_ONE_WAY, /* the RFC's "blacklist" of 6.8: it is heard, but did not answer */
};

struct neighbor {
    struct aodv_next_hop link;
    LIST_HEAD(, route) routes; /* the valid ones through it */

    /* link/liveness.c */
    enum neighbor_state state;
    struct timer timer;
    aodv_time heard_at, confirmed_at, checked_at, replied_at;
    aodv_time silence_allowed; /* by its HELLOs; 0 if none is expected */
    aodv_time one_way_until;
    bool heard_one_way; /* it has been heard since it failed to answer */
    bool answers;       /* it is known to answer link checks */
    bool checking;      /* a link check is under way */

    /* link/ack.c */
    TAILQ_HEAD(, unacknowledged) unacknowledged;
    size_t unacknowledged_count;
    aodv_time round_trip, round_trip_spread;
    unsigned checks, checks_lost;
    uint16_t next_ack_id, recent_ack_ids[RECENT_ACK_IDS];
    unsigned recent_ack_count;
};

/* In the order in which they were last heard. */
struct aodv_table *neighbors_table(const struct aodv_node *node);
#define FOR_EACH_NEIGHBOR(neighbor, node)                                                          \
    AODV_TABLE_FOREACH(struct neighbor, neighbor, neighbors_table(node))

bool next_hop_equal(struct aodv_next_hop a, struct aodv_next_hop b);
struct neighbor *neighbor_find(const struct aodv_node *node, struct aodv_next_hop link);
/* The best of the links to an address, whatever the interface. */
struct neighbor *neighbor_find_addr(const struct aodv_node *node, struct aodv_addr addr);
/* Whether the link has just been shown to work both ways. */
bool neighbor_is_confirmed(const struct aodv_node *node, const struct neighbor *neighbor);

#endif
