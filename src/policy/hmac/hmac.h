/*
 * hmac, after RFC 8967: a mesh key authenticates each transmission, with no wall clock.
 *
 * seal.c          The MACs.
 * freshness.c     Whether an authentic message is also new. A challenge shows which index
 *                 a neighbor uses now, and how its clock stands to this node's.
 * link_address.c  Where a neighbor's frames go, so that false ARP cannot divert them.
 */
#ifndef AODVD_POLICY_HMAC_HMAC_H
#define AODVD_POLICY_HMAC_HMAC_H

#include "policy/hmac/seal.h"
#include "policy/lib/common.h"

/* The longest RERR that is accepted; the engine sends no longer one. */
#define MAX_SEALED_UNREACHABLE 64
/* How long a silent neighbor is remembered. This is far beyond any max-delay, so that all that a
 * forgotten one has sent is too old anyway. */
#define MEMORY (2 * MINUTE)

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
    struct aodv_table *bindings, *own_addresses;
    size_t binding_count;
    int64_t missing, wrong, replayed, challenges, held_back;
};

bool freshness_configure(struct aodv_context *ctx);
/* Whether a message is known to have counted already, or to be too far behind to tell. */
bool freshness_is_spent(struct aodv_context *ctx, const struct aodv_message *msg);
/* Whether a challenge or an answer can have no effect, because it is old or for another node. */
bool freshness_is_moot(struct aodv_context *ctx, const struct aodv_message *msg);
/* Whether an authentic message is known to be new. If that is open, it may be delivered later. */
bool freshness_admit(struct aodv_context *ctx, const struct aodv_message *msg, struct stamp stamp);
/* Takes an authentic challenge or answer that is not moot. */
void freshness_receive(struct aodv_context *ctx, const struct aodv_message *msg,
                       struct stamp stamp);
void freshness_timer(struct aodv_context *ctx);

bool link_address_configure(struct aodv_context *ctx);
void link_address_stop(struct aodv_context *ctx);
void link_address_prepare(struct aodv_context *ctx, struct aodv_message *msg);
/* Takes an authentic message that may be a recording. */
void link_address_take_unproven(struct aodv_context *ctx, const struct aodv_message *msg);
/* Takes one that is new, and the latest that has been heard from its sender. */
void link_address_take_fresh(struct aodv_context *ctx, const struct aodv_message *msg);
/* Whether a unicast to a neighbor may go to an address that it no longer has. */
bool link_address_is_disputed(struct aodv_context *ctx, struct aodv_addr neighbor,
                              unsigned interface);
void link_address_timer(struct aodv_context *ctx);

#endif
