/*
 * The nodes that this one hears. The link layer decides when one comes and goes, and keeps what it
 * knows of the link in the entry.
 */
#ifndef AODVD_CORE_TABLES_NEIGHBORS_H
#define AODVD_CORE_TABLES_NEIGHBORS_H

#include "core/node/node.h"
#include "wire/measures.h"

extern const struct module neighbors_module;

#define RECENT_ACK_IDS 16

enum neighbor_state {
    NEIGHBOR_LOST,
    NEIGHBOR_UP,
    NEIGHBOR_ONE_WAY, /* the RFC's "blacklist" of 6.8: it is heard, but did not answer */
};

/* The cost of a link that loses nothing, and is so fast that its speed does not matter. */
#define CLEAN_COST 100

/* Counts of frames, in which older ones weigh less. */
struct tally {
    struct frame_count count;
    aodv_time at;
};

/* link/round_trip.c */
struct link_times {
    aodv_time round_trip, spread; /* 0 until it is measured */
    aodv_time latest;
    struct exchange {
        aodv_time took, at;
        size_t size;
        unsigned count; /* of the unicasts that it is the quickest of */
        bool firm;      /* another took as long */
    } quickest, quickest_padded;
    aodv_time queue_gap; /* between this node's data packets, while they held up the exchanges */
    double stated_byte_time; /* by the radio, or else by the neighbor */
    bool stated_by_radio;
    bool timed_by_check; /* a plain check is among the small exchanges */
};

/* link/cost.c. Each pair has what this node has counted, and what the neighbor reports. */
struct link_losses {
    struct tally tries[2], frames[2]; /* before and after the link layer's retries */
    bool has_beacon;
    struct beacon beacon; /* its last */
};

/* link/ack.c */
struct link_acks {
    TAILQ_HEAD(, unacknowledged) waiting;
    size_t waiting_count;
    unsigned sent, lost; /* recent unicasts, for the policies */
    uint16_t next_id, recent_ids[RECENT_ACK_IDS];
    unsigned recent_count;
};

/* link/radio.c */
struct link_radio {
    bool reports;                      /* the host has had counts for this link */
    aodv_time delivered_at, failed_at; /* when those last showed such a frame */
};

/* link/pace.c */
struct link_use {
    aodv_time at,
        span;         /* the last poll that found data for it, and the time since the one before */
    uint64_t packets; /* in that span */
    unsigned checks;  /* so far */
    uint8_t jitter;   /* the percent by which the next one comes early */
    unsigned hurried; /* checks that came early, since the link began to lose frames */
    struct backoff {
        aodv_time at, period;
    } survey, search;
};

struct neighbor {
    struct aodv_next_hop link;
    LIST_HEAD(, route) routes; /* the valid ones through it */
    unsigned pins;             /* flows that are pinned to it */
    uint32_t cost;

    /* link/liveness.c */
    enum neighbor_state state;
    bool suspect;  /* it is up, and has not answered for so long that it may be gone */
    bool answers;  /* it is known to answer link checks */
    bool measures; /* it runs a version of aodvd that has wire/measures.h */
    bool needs_no_hello;
    bool heard_one_way; /* it has been heard since it failed to answer */
    bool checking;      /* a link check is under way */
    bool retried;       /* the last check took more than one try */
    unsigned misses;    /* tries in a row with no sign that the link works */
    unsigned failures;  /* frames in a row that the radio has given up on */
    struct timer timer, check_timer;
    aodv_time heard_at, confirmed_at, checked_at, checked_us_at, replied_at, missed_since;
    aodv_time shared_at;       /* when the engine for the other family last checked this link */
    bool refused;              /* a policy has refused a message of its since its last answer */
    aodv_time silence_allowed; /* by its HELLOs; 0 if none is expected */
    aodv_time one_way_until;
    unsigned one_way_retries; /* since its last answer */
    /* It has never answered, and has owed an answer since this time; else 0. */
    aodv_time unproven_since;

    struct link_times times;
    struct link_losses losses;
    struct link_acks acks;
    struct link_radio radio;
    struct link_use use;
};

/* In the order in which they were last heard. */
struct aodv_table *neighbors_table(const struct aodv_node *node);
#define FOR_EACH_NEIGHBOR(each, node)                                                              \
    AODV_TABLE_FOREACH(struct neighbor, each, neighbors_table(node))

bool next_hop_equal(struct aodv_next_hop a, struct aodv_next_hop b);
struct neighbor *neighbor_find(const struct aodv_node *node, struct aodv_next_hop link);
/* The best of the links to an address, whatever the interface. */
struct neighbor *neighbor_find_addr(const struct aodv_node *node, struct aodv_addr addr);
/* Whether any route or pin leads to it. */
bool neighbor_is_next_hop(const struct neighbor *neighbor);
/* Whether the link has just been shown to work both ways. */
bool neighbor_is_confirmed(const struct aodv_node *node, const struct neighbor *neighbor);

/* The time between the data packets of the last poll that had any. */
static inline aodv_time neighbor_packet_gap(const struct neighbor *neighbor)
{
    return neighbor->use.span / (aodv_time)MAX(neighbor->use.packets, 1);
}

#endif
