/*
 * receipts: finds routes that lose data, and moves traffic off them.
 *
 * audit.c          The source asks along the route how many packets have arrived. Each hop
 *                  compares the answer with its own count.
 * evidence.c       What that shows adds up against the next hop; suspects.c keeps the records.
 * detour.c         The nearest hop that sees unexplained loss accuses its next hop, in a
 *                  request for the destination.
 * flooded_reply.c  The destination floods its reply, with all accusations that it has had.
 *                  A copy from a node that they name must wait. So the way around wins the
 *                  race if there is one, and no route is lost if there is none.
 *
 * Loss does not show who caused it, or that anyone meant to. So no one is blacklisted.
 */
#ifndef AODVD_POLICY_RECEIPTS_RECEIPTS_H
#define AODVD_POLICY_RECEIPTS_RECEIPTS_H

#include "policy/receipts/accusation.h"

/* The byte of EXT_RECEIPT on a request that accuses. */
#define ACCUSER_HOPS 0x3f
#define ACCUSER_UNSURE 0x40 /* receipts are missing, and may only be late */
#define ACCUSER_LOST_ALL 0x80

#define MAX_SUSPECTS 6
#define MAX_DEFERRALS 6
#define MISSING_RECEIPTS 3
#define LONGEST_REST (2 * MINUTE)

struct options {
    aodv_time interval, avoid, handicap;
    int64_t tolerance;
};

/* A next hop toward one destination. */
struct suspect {
    struct aodv_addr neighbor;
    double excess;    /* packets lost beyond what the links explain; it never falls below 0 */
    unsigned lossy;   /* receipts in a row that added to it */
    unsigned missing; /* requests in a row that got no receipt */
    bool delivers;    /* some data arrived, by the last receipt */
    aodv_time unproven_since; /* when the route through it came up; 0 once a receipt has come */
    aodv_time first_break, seen_at, act_at, avoid_until;
    /* While it is avoided only for missing receipts: when a stall can no longer explain that. */
    aodv_time blame_at;
};

struct destination {
    struct aodv_addr addr;
    bool gives_receipts;
    struct suspect suspects[MAX_SUSPECTS];
    aodv_time judged_since; /* what was sent before this went another way */
    /* Another node is seeking a detour, for loss that this one has seen too. */
    struct aodv_addr seeker;
    aodv_time seeker_until;
    bool deferring;                              /* and this one waits for the result */
    struct aodv_addr deferred_to[MAX_DEFERRALS]; /* since data last arrived */
    unsigned deferrals;
    struct aodv_addr accused;
    unsigned attempt; /* of the detour being sought; 0 if none is */
    aodv_time sought_at;
    aodv_time rest_until, rest_period; /* after a search that did little good */
};

struct state {
    struct aodv_table *flows, *destinations, *searchers;
    struct accusations heard; /* about the ways to this node */
    int64_t requested, received, missed, detours, no_detour, floods;
};

/* Why this node avoids a next hop. */
enum avoidance { NOT_AVOIDED, AVOIDED_LOST_SOME, AVOIDED_LOST_ALL };

/* What one receipt showed. */
struct tally {
    struct aodv_addr previous_hop, next_hop;
    uint32_t sent, arrived;
    aodv_time began, span;
    aodv_time queueing; /* by how much the receipts around it were slower than the quickest */
};

bool audit_configure(struct aodv_context *ctx);
void audit_receive(struct aodv_context *ctx, const struct aodv_message *msg);
void audit_traffic(struct aodv_context *ctx, const struct aodv_event *event);
void audit_timer(struct aodv_context *ctx);

bool suspects_configure(struct aodv_context *ctx);
struct destination *destination_get(struct aodv_context *ctx, struct aodv_addr addr);
struct destination *destination_put(struct aodv_context *ctx, struct aodv_addr addr);
void note_promise(struct aodv_context *ctx, struct aodv_addr addr);
/* `dest` may be NULL. */
struct suspect *suspect_get(struct destination *dest, struct aodv_addr neighbor);
struct suspect *suspect_put(struct aodv_context *ctx, struct destination *dest,
                            struct aodv_addr neighbor);
/* The suspect that the route goes through now, if any. */
struct suspect *current_suspect(struct aodv_context *ctx, struct destination *dest);
enum avoidance avoidance_of(struct aodv_context *ctx, struct aodv_addr addr,
                            struct aodv_addr neighbor);

/* Whether a missing receipt would count now. */
bool expects_receipts(struct aodv_context *ctx, struct aodv_addr addr);
/* Returns whether the next receipt should follow soon. */
bool evidence_weigh(struct aodv_context *ctx, struct aodv_addr addr, struct tally tally);
void evidence_missing(struct aodv_context *ctx, struct aodv_addr addr, struct aodv_addr next_hop,
                      aodv_time asked_at);
void evidence_event(struct aodv_context *ctx, const struct aodv_event *event);

/* Accuses the suspect soon, unless a node further on acts first. */
void detour_plan(struct aodv_context *ctx, struct destination *dest, struct suspect *suspect);
/* `why` is NULL if the only sign is that receipts are missing. */
void detour_accuse(struct aodv_context *ctx, struct destination *dest, struct suspect *suspect,
                   const char *why);
enum aodv_verdict detour_judge(struct aodv_context *ctx, const struct aodv_message *msg);
void detour_mark_request(struct aodv_context *ctx, struct aodv_message *request);
/* Whether this node has itself seen loss on its route. */
bool detour_is_welcome(struct aodv_context *ctx, struct aodv_addr addr);
/* A flooded reply is about to be taken. */
void detour_answered(struct aodv_context *ctx, const struct aodv_message *reply);
void detour_event(struct aodv_context *ctx, const struct aodv_event *event);
void detour_timer(struct aodv_context *ctx);

bool flooded_reply_configure(struct aodv_context *ctx);
/* At the destination: decides how a request is answered, and then amends the answer. */
enum aodv_verdict flooded_reply_consider(struct aodv_context *ctx,
                                         const struct aodv_message *request);
void flooded_reply_make(struct aodv_context *ctx, struct aodv_message *reply,
                        const struct aodv_message *request);
enum aodv_verdict flooded_reply_judge(struct aodv_context *ctx, const struct aodv_message *reply);

#endif
