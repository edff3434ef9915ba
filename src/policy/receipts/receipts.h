/*
 * receipts: finds routes that lose data, and moves traffic off them.
 *
 * audit.c      The source asks along the route how many packets have arrived. Each hop
 *              compares the answer with its own count.
 * detour.c     The nearest hop that sees unexplained loss avoids its next hop for that
 *              destination, and finds another route if there is one.
 * call_back.c  A destination whose replies do not get through floods a request back.
 *
 * Loss does not show who caused it, or that anyone meant to. So no one is blacklisted.
 */
#ifndef AODVD_POLICY_RECEIPTS_H
#define AODVD_POLICY_RECEIPTS_H

#include "../common.h"

/* A flag in the promise of receipts that a request carries. */
#define PROMISE_CALL_ME_BACK 0x01

#define MAX_SUSPECTS 6
#define MAX_HINTS 6

struct options {
    aodv_time interval, avoid;
    int64_t tolerance;
};

/* A next hop toward one destination. */
struct suspect {
    struct aodv_addr neighbor;
    double excess;     /* packets lost beyond what the links explain; it never falls below 0 */
    unsigned lossy;    /* receipts in a row that added to it */
    unsigned missing;  /* requests in a row that got no receipt */
    unsigned deferred; /* times that it was left to a node further on */
    bool returned;     /* it has come back into the route while avoided */
    aodv_time unproven_since; /* when the route through it came up; 0 once a receipt has come */
    aodv_time first_break, seen_at, act_at, avoid_until;
};

struct destination {
    struct aodv_addr addr;
    bool gives_receipts;
    struct suspect suspects[MAX_SUSPECTS];
    struct hint {
        struct aodv_addr searcher, avoided;
    } hints[MAX_HINTS]; /* whom others avoid */
    unsigned hint_count;
    aodv_time hints_until;
    struct caller {
        aodv_time insisted_at, called_at;
        uint64_t packets_then;
        struct addr_list unwanted;
    } caller;                          /* its searches for this node */
    unsigned attempt;                  /* of the detour being sought; 0 if none is */
    aodv_time rest_until, rest_period; /* after a search for a detour has found none */
};

struct state {
    struct aodv_table *flows, *destinations;
    int64_t requested, received, missed, detours, no_detour;
};

/* What one receipt showed. */
struct tally {
    struct aodv_addr next_hop;
    uint32_t sent, arrived;
    aodv_time span;
};

bool audit_configure(struct aodv_context *ctx);
void audit_receive(struct aodv_context *ctx, const struct aodv_message *msg);
void audit_traffic(struct aodv_context *ctx, const struct aodv_event *event);
void audit_timer(struct aodv_context *ctx);

bool detour_configure(struct aodv_context *ctx);
struct destination *destination_put(struct aodv_context *ctx, struct aodv_addr addr);
/* Whether a missing receipt would count now. */
bool expects_receipts(struct aodv_context *ctx, struct aodv_addr addr);
/* Returns whether the loss was more than the links explain. */
bool detour_weigh(struct aodv_context *ctx, struct aodv_addr addr, struct tally tally);
void detour_missing(struct aodv_context *ctx, struct aodv_addr addr, struct aodv_addr next_hop);
enum aodv_verdict detour_judge(struct aodv_context *ctx, const struct aodv_message *msg);
void detour_mark_request(struct aodv_context *ctx, struct aodv_message *request,
                         const struct aodv_message *relayed);
void detour_event(struct aodv_context *ctx, const struct aodv_event *event);
void detour_timer(struct aodv_context *ctx);

void call_back_if_needed(struct aodv_context *ctx, const struct aodv_message *request);
void call_back_add_unwanted(struct aodv_context *ctx, const struct destination *searcher,
                            struct addr_list *list);

#endif
