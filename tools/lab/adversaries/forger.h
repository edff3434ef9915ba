/*
 * What all forging adversaries share: answering a request with a made-up route,
 * and swallowing what comes that way. Adversaries are test fixtures, for the lab,
 * the model tests and ns-3 only.
 */
#ifndef AODVD_LAB_FORGER_H
#define AODVD_LAB_FORGER_H

#include "policy/lib/common.h"

enum { SEQUENCE_HUGE, SEQUENCE_SMALL, SEQUENCE_NEXT };
enum { FORGE_RREP, FORGE_R_RREQ, FORGE_BOTH };

/* A forger's `struct options` begins with this, as its member `forger`. */
struct forger_options {
    int64_t sequence, forge;
    bool relay;
};

extern const char *const sequence_choices[], *const forge_choices[];

/* clang-format off */
#define FORGER_OPTIONS                                                                             \
    {"sequence", CHOICE_OPTION(forger.sequence), "huge",                                           \
     "Forged numbers are 2^30, 10 to 30, or 1 ahead", sequence_choices},                           \
    {"forge", CHOICE_OPTION(forger.forge), "both", "Which replies to forge", forge_choices},       \
    {"relay", BOOL_OPTION(forger.relay), "no", "Also pass on requests and replies, like any node"}
/* clang-format on */

/* A forger's state begins with this. */
struct forger {
    struct aodv_table *nodes; /* what it has overheard */
    int64_t forged, dropped;
};

const char *forger_configure(struct aodv_context *ctx);
/* Learns from a message which addresses are in use, and their numbers. */
void forger_listen(struct aodv_context *ctx, const struct aodv_message *msg);
/* Whether a request looks like a decoy or a test. */
bool forger_smells_trap(struct aodv_context *ctx, const struct aodv_message *request);
/* Whether this is a request that a forger could answer. */
bool forger_is_prey(struct aodv_context *ctx, const struct aodv_message *msg);
/* Makes the RREP for a request. */
void forger_compose(struct aodv_context *ctx, struct aodv_message *reply,
                    const struct aodv_message *request);
/* Sends it as a RREP, an R-RREQ with a wrong hash, or both. */
void forger_send(struct aodv_context *ctx, const struct aodv_message *reply);
void forger_answer(struct aodv_context *ctx, const struct aodv_message *request);
/* The verdict that keeps the node from passing on what is meant for others. */
enum aodv_verdict forger_swallow(struct aodv_context *ctx, const struct aodv_message *msg);

/* Hooks */
bool forger_drop_packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest);
void forger_status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink);

#endif
