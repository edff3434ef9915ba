/*
 * The route table (RFC 3561 6.1 and 6.2).
 *
 * Routes cannot loop while each next hop holds a better entry than the node that
 * points to it: a greater number, or the same number and fewer hops. So a number
 * never falls, and it is raised when its route is lost. route_learn() describes
 * the one exception, for numbers that came from a doubted reply.
 */
#ifndef AODVD_CORE_ROUTE_H
#define AODVD_CORE_ROUTE_H

#include "core/neighbor.h"

#define MAX_ALTERNATES 2

/* A RERR is unicast to one precursor and broadcast to several, so no list is needed. */
struct precursors {
    enum { PRECURSORS_NONE, PRECURSORS_ONE, PRECURSORS_MANY } count;
    struct aodv_next_hop link; /* the interface is 0 if they are on several */
};

struct alternate {
    struct aodv_next_hop link;
    uint8_t hops; /* 0 if the slot is empty */
};

struct route {
    struct aodv_prefix prefix;
    struct aodv_addr dest; /* what requests name; in a network, the address last asked for */
    bool external;
    LIST_ENTRY(route) of_external;
    struct neighbor *via; /* NULL unless the route is valid */
    LIST_ENTRY(route) of_neighbor;
    struct aodv_next_hop link; /* the next hop, or the last one */
    uint8_t hops;

    uint32_t seq;
    bool has_seq;
    bool seq_valid; /* the RFC's flag: the number came with this route */
    bool raised;    /* the number was raised here, and no message has carried it yet */

    bool doubted; /* the route came from a doubted reply */
    bool hidden;  /* and requests carry trusted_seq instead of its number */
    bool has_trusted_seq;
    uint32_t trusted_seq;
    aodv_time doubted_at, relook_at, relook_period;

    struct timer timer;
    aodv_time expires; /* of a valid route; an invalid one is deleted then */
    /* Traffic from the destination keeps a route alive, but does not show that the
     * next hop still has one. Past this time the route is not offered to others. */
    aodv_time vouched_until;
    aodv_time learned_at, used_at, transit_at, repairable_until, nudged_at;
    uint8_t source_hops; /* to the latest sender of transit traffic */

    struct precursors precursors;
    struct alternate alternates[MAX_ALTERNATES];
    bool unreported;
    TAILQ_ENTRY(route) report;
};

/* What a message says about the way to a node. */
struct advert {
    struct aodv_addr dest;
    uint32_t seq;
    uint8_t hops;
    struct neighbor *via;
    aodv_time lifetime;
    bool fresh; /* it left the destination just now, not some node's table */
    bool doubted;
    uint8_t length; /* of the prefix, if dest is external */
};

enum learned { LEARNED_NOTHING, LEARNED_KNOWN, LEARNED_ROUTE };

struct route *route_find(const struct aodv_node *node, struct aodv_addr dest);
struct route *route_find_valid(const struct aodv_node *node, struct aodv_addr dest);
/* Finds the entry or adds an invalid one. NULL if there can be no route, or no room. */
struct route *route_obtain(struct aodv_node *node, struct aodv_addr dest);
bool route_in_use(const struct aodv_node *node, const struct route *route);
/* Whether the route may be offered to others. */
bool route_is_vouched(const struct aodv_node *node, const struct route *route);
/* The number that a request should ask for. False if there is none. */
bool route_wanted_seq(const struct route *route, bool fresher, uint32_t *seq);

/* LEARNED_KNOWN: the advert is no better than the valid route in the table. */
enum learned route_learn(struct aodv_node *node, const struct advert *advert);
/* A route to a neighbor, with no number. */
void route_learn_neighbor(struct aodv_node *node, struct neighbor *neighbor, aodv_time lifetime);
void route_add_alternate(struct route *route, const struct advert *advert);
bool route_use_alternate(struct aodv_node *node, struct route *route);

void route_keep(struct aodv_node *node, struct route *route, aodv_time lifetime);
/* Keeps an invalid entry, and with it the number, for a while longer. */
void route_remember(struct aodv_node *node, struct route *route);
void route_delete(struct aodv_node *node, struct route *route, const char *why);
void route_invalidate(struct aodv_node *node, struct route *route, const char *why);
/* Raises the entry above a number that this node has advertised without a route. */
void route_retract(struct aodv_node *node, struct aodv_addr dest, uint32_t seq);
void precursors_add(struct precursors *precursors, struct aodv_next_hop link);

/* Sets or removes all valid routes in the host. */
void routes_export(struct aodv_node *node, bool set);
void routes_drop_foreign(struct aodv_node *node);
void routes_make_room(struct aodv_node *node);

#endif
