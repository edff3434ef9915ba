/*
 * The nodes that this one hears, and what it believes of the link to each
 * (RFC 3561 6.8 to 6.10).
 */
#ifndef AODVD_CORE_NEIGHBOR_H
#define AODVD_CORE_NEIGHBOR_H

#include "core/node.h"

#define RECENT_ACK_IDS 16

enum neighbor_state {
    NEIGHBOR_LOST,
    NEIGHBOR_UP,
    NEIGHBOR_ONE_WAY, /* the RFC's "blacklist" of 6.8: it is heard, but did not answer */
};

struct neighbor {
    struct aodv_next_hop link;
    enum neighbor_state state;
    LIST_HEAD(, route) routes; /* the valid ones through it */
    struct timer timer;
    aodv_time heard_at;
    aodv_time silence_allowed; /* by its HELLOs; 0 if none is expected */
    aodv_time one_way_until;
    bool heard_one_way; /* it has been heard since it failed to answer */

    /* link.c */
    TAILQ_HEAD(, unacknowledged) unacknowledged;
    size_t unacknowledged_count;
    bool answers;  /* it is known to answer link checks */
    bool checking; /* a link check is under way */
    aodv_time confirmed_at, checked_at, replied_at;
    aodv_time round_trip, round_trip_spread;
    unsigned checks, checks_lost;
    uint16_t next_ack_id, recent_ack_ids[RECENT_ACK_IDS];
    unsigned recent_ack_count;
};

bool link_equal(struct aodv_next_hop a, struct aodv_next_hop b);

struct neighbor *neighbor_find(const struct aodv_node *node, struct aodv_next_hop link);
/* The best of the links to an address, whatever the interface. */
struct neighbor *neighbor_find_addr(const struct aodv_node *node, struct aodv_addr addr);
/* Notes a message from a neighbor. NULL if there is no room for a new one. */
struct neighbor *neighbor_heard(struct aodv_node *node, struct aodv_next_hop link);
void neighbor_expect_hellos(struct aodv_node *node, struct neighbor *neighbor, aodv_time within);

/* Whether the link has just been shown to work both ways. */
bool neighbor_is_confirmed(const struct aodv_node *node, const struct neighbor *neighbor);
/* Whether the link is fit to take over traffic. If it is too early to say, starts a check. */
bool neighbor_confirm(struct aodv_node *node, struct neighbor *neighbor);
void neighbor_answered(struct aodv_node *node, struct neighbor *neighbor);
void neighbor_unanswered(struct aodv_node *node, struct neighbor *neighbor, const char *why);
void neighbor_lose(struct aodv_node *node, struct neighbor *neighbor, const char *why);

void neighbors_drop_detached(struct aodv_node *node);
void neighbors_make_room(struct aodv_node *node);

#endif
