/*
 * receipts: finds where a flow's data is lost, and moves the flow to a path that delivers.
 * docs/receipts.md describes it, and docs/security.md says why insiders cannot defeat it.
 *
 * All judging is the source's. Other nodes only report what they saw, and follow its choice.
 *
 * At the source (source.h):
 *   audit.c          Asks along the flow's path which packets each hop has seen.
 *   probes.c         Picks the packets to ask about, and works out where each was lost.
 *   chain.c          Reads and authenticates the report.
 *   evidence.c       Adds up what each link loses, over all flows, until that is beyond chance.
 *   weights.c        Turns the faulty links into costs, for them and for the nodes at their ends.
 *   steering.c       Searches for a path with those costs, and pins the flow to it.
 * At the other nodes:
 *   witness.c        Answers audits, and sets the pins.
 *   search.c         Passes on searches, and the offers that answer them.
 *   flooded_reply.c  Floods the answer to a discovery whose RREPs do not get through.
 * Everywhere:
 *   format.c         The messages.
 *   released.c       The first release's way: counts of packets, and accusations.
 */
#ifndef AODVD_POLICY_RECEIPTS_RECEIPTS_H
#define AODVD_POLICY_RECEIPTS_RECEIPTS_H

#include "policy/receipts/format.h"

#define MAX_FLOWS 4096
/* The least that a link costs. */
#define LEAST_COST 100
/* Where link checks must be further apart than this, airtime is scarce. */
#define SCARCE (500 * AODV_MS)

struct options {
    aodv_time interval, avoid, handicap;
    int64_t tolerance;
};

struct state {
    struct aodv_table *watches, *links;                     /* as a source */
    struct aodv_table *marks, *held_paths;                  /* witness.c */
    struct aodv_table *searches, *searchers;                /* search.c */
    struct aodv_table *discoveries;                         /* flooded_reply.c */
    struct aodv_table *counts, *destinations, *accusations; /* released.c */
    aodv_time started_at;
    int64_t requested, received, missed, detours, no_detour, floods, faults;
};

/* A way to a flow's destination. */
struct candidate {
    struct path path;
    uint32_t link_cost;
};

/* Whether a time that is set has come; it is then unset. If it is yet to come, the timer is set. */
bool has_come(struct aodv_context *ctx, aodv_time *when);

/* Whom a limit counts a flow's end against. All hosts outside the mesh count as one, since a
 * gateway can make up any number of them. */
struct aodv_addr answerable_for(struct aodv_context *ctx, struct aodv_addr end);

bool audit_configure(struct aodv_context *ctx);
/* Returns whether the flow gets receipts from audits. */
bool audit_traffic(struct aodv_context *ctx, const struct aodv_event *event);
void audit_take_report(struct aodv_context *ctx, const struct aodv_message *report);
void audit_link_lost(struct aodv_context *ctx, struct aodv_addr neighbor);
void audit_route_lost(struct aodv_context *ctx, const struct aodv_event *event);
void audit_timer(struct aodv_context *ctx);
void steering_take_offer(struct aodv_context *ctx, const struct aodv_message *offer);
void steering_hold_discovery(struct aodv_context *ctx, struct aodv_addr dest);
bool steering_postpones(struct aodv_context *ctx, const struct aodv_message *reply);
bool evidence_configure(struct aodv_context *ctx);

bool witness_configure(struct aodv_context *ctx);
bool needs_ack(struct aodv_context *ctx, const struct audit *audit, struct aodv_addr neighbor);
void witness_take_audit(struct aodv_context *ctx, const struct aodv_message *msg);
void witness_take_report(struct aodv_context *ctx, const struct aodv_message *msg);
void witness_link_lost(struct aodv_context *ctx, struct aodv_addr neighbor);
void witness_timer(struct aodv_context *ctx);

bool search_configure(struct aodv_context *ctx);
void search_take(struct aodv_context *ctx, const struct aodv_message *msg);
void search_take_offer(struct aodv_context *ctx, const struct aodv_message *offer);
void search_timer(struct aodv_context *ctx);
/* The way through an offer's sender. False if that is no use. */
bool search_read_offer(struct aodv_context *ctx, const struct aodv_message *offer,
                       struct candidate *candidate);
/* What the weights add to a path from this node. */
double search_penalty(struct aodv_context *ctx, const struct weights *weights,
                      const struct path *path);
/* Whether this node, at this position of the audit's path, has offered the rest of it. */
bool search_vouches_for(struct aodv_context *ctx, const struct audit *audit, unsigned position);

bool flooded_reply_configure(struct aodv_context *ctx);
/* At the destination: decides how a request is answered, and then amends the answer. */
enum aodv_verdict flooded_reply_consider(struct aodv_context *ctx,
                                         const struct aodv_message *request);
void flooded_reply_make(struct aodv_context *ctx, struct aodv_message *reply,
                        const struct aodv_message *request);
enum aodv_verdict flooded_reply_judge(struct aodv_context *ctx, const struct aodv_message *reply);

/* What a destination has said that it answers. */
enum promise { PROMISE_NONE, PROMISE_COUNTS, PROMISE_AUDITS };

bool released_configure(struct aodv_context *ctx);
enum promise released_promise_of(struct aodv_context *ctx, struct aodv_addr addr);
/* Asks for a count of the flow's packets, if one is due. */
void released_traffic(struct aodv_context *ctx, const struct aodv_event *event);
enum aodv_verdict released_receive(struct aodv_context *ctx, const struct aodv_message *msg);
/* Amends this node's own request, or its answer to one. */
void released_amend(struct aodv_context *ctx, struct aodv_message *msg);
void released_timer(struct aodv_context *ctx);
/* Whether a request accuses a relay, and whether any that this node has had still stands. */
bool released_accuses(const struct aodv_message *request);
bool released_has_accusations(struct aodv_context *ctx);
/* How long a copy of a flooded reply must wait, if it comes from this neighbor. */
aodv_time released_handicap(struct aodv_context *ctx, const struct aodv_message *reply,
                            struct aodv_addr neighbor);
/* Whether counts have shown this node that its route to the address loses data. */
bool released_sees_loss(struct aodv_context *ctx, struct aodv_addr addr);

#endif
