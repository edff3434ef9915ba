/*
 * hmac, after RFC 8967: a mesh key authenticates each transmission, with no wall clock.
 *
 * seal.c       The MACs.
 * freshness.c  Whether an authentic message is also new. A challenge shows which index
 *              a neighbor uses now, and how its clock stands to this node's.
 */
#ifndef AODVD_POLICY_HMAC_HMAC_H
#define AODVD_POLICY_HMAC_HMAC_H

#include "policy/hmac/seal.h"
#include "policy/lib/common.h"

/* The longest RERR that is accepted; the engine sends no longer one. */
#define MAX_SEALED_UNREACHABLE 64

struct options {
    bool require;
    aodv_time max_delay;
};

struct state {
    struct keyring ring;
    struct stamp stamp; /* of the last transmission */
    aodv_time started, index_drawn;
    bool has_timed; /* a challenge has been answered */
    struct aodv_table *peers, *held, *askers;
    int64_t missing, wrong, replayed, challenges, held_back;
};

bool freshness_configure(struct aodv_context *ctx);
/* Whether a message is known to have counted already, or to be too far behind to tell. */
bool freshness_is_spent(struct aodv_context *ctx, const struct aodv_message *msg);
/* Whether an authentic message is known to be new. If that is open, it may be delivered later. */
bool freshness_admit(struct aodv_context *ctx, const struct aodv_message *msg, struct stamp stamp);
/* Takes an authentic challenge or answer. */
void freshness_receive(struct aodv_context *ctx, const struct aodv_message *msg,
                       struct stamp stamp);
void freshness_timer(struct aodv_context *ctx);

#endif
