/*
 * One entry of the route table (RFC 3561 6.2), and an advert: what a message says about the way to
 * a destination. Whether an advert replaces the entry is three questions, each with its own file:
 *
 * feasibility.h  Could taking it make a loop?
 * preference.h   Is it better than the route that the node has?
 * trust.h        Did a policy doubt it, or the route that the node has?
 */
#ifndef AODVD_CORE_TABLES_ROUTE_H
#define AODVD_CORE_TABLES_ROUTE_H

#include "core/tables/neighbors.h"

#define MAX_ALTERNATES 2

/* A RERR is unicast to one precursor and broadcast to several, so no list is needed. */
struct precursors {
    enum { PRECURSORS_NONE, PRECURSORS_ONE, PRECURSORS_MANY } count;
    struct aodv_next_hop link; /* the interface is 0 if they are on several */
};

/* How far away a destination is. */
struct metric {
    uint8_t hops;
    /* Every node on the way has added its link's cost. If a plain or older relay has not, or this
     * node routes by hop count, the costs below are guesses from the hop count. */
    bool by_cost;
    uint32_t cost;
    uint32_t beyond; /* the part from the next hop on, as that node advertised it */
};

struct alternate {
    struct aodv_next_hop link;
    struct metric metric; /* of no hops if the slot is empty */
};

struct route {
    struct aodv_prefix prefix;
    struct aodv_addr dest; /* what requests name; in a network, the address last asked for */
    bool external;
    LIST_ENTRY(route) of_external;
    struct neighbor *via; /* NULL unless the route is valid */
    LIST_ENTRY(route) of_neighbor;
    struct aodv_next_hop link; /* the next hop, or the last one */
    struct metric metric;
    uint32_t least_cost; /* that it has had with this number */

    uint32_t seq;
    bool has_seq;
    bool seq_valid; /* the RFC's flag: the number came with this route */
    bool raised;    /* the number was raised here, and no message has carried it yet */

    bool doubted;     /* the route came from a doubted reply */
    bool via_trusted; /* a reply that was not doubted has named this next hop, if only earlier */
    /* The doubted number is far ahead of trusted_seq, and may be forged. A destination adopts the
     * number that it is asked for, so requests leave this one out: they ask for trusted_seq, or for
     * no number if there is none. See trust.h. */
    bool hidden;
    bool has_trusted_seq;
    uint32_t trusted_seq;
    aodv_time doubted_at, relook_at, relook_period;

    struct timer timer;
    aodv_time expires; /* of a valid route; an invalid one is deleted then */
    /* Traffic from the destination keeps a route alive, but does not show that the
     * next hop still has one. Past this time the route is not offered to others. */
    aodv_time vouched_until;
    aodv_time learned_at, used_at, transit_at, repairable_until, nudged_at;
    /* The last request from `dest` whose number was behind the table's. */
    struct outdated {
        aodv_time at;
        uint32_t seq;
    } outdated;
    uint8_t source_hops; /* to the latest sender of transit traffic */

    bool has_loss;
    float loss; /* see aodv_note_loss() */

    struct precursors precursors;
    struct alternate alternates[MAX_ALTERNATES];
    bool unreported;
    TAILQ_ENTRY(route) report;
};

/* What a message says about the way to a node. */
struct advert {
    struct aodv_addr dest;
    uint32_t seq;
    struct metric metric;
    struct neighbor *via;
    aodv_time lifetime;
    bool fresh; /* it left the destination just now, not some node's table */
    bool doubted;
    bool reroute;   /* its originator is looking for a way around a troubled link */
    uint8_t length; /* of the prefix, if dest is external */
};

#endif
