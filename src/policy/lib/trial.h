/*
 * Turns a suspicion into first-hand evidence.
 *
 * A suspicious reply may have been passed on in good faith, or be true. So the
 * neighbor is asked for routes to other addresses, with the D flag and TTL 1. An
 * honest node can neither answer such a request nor pass it on, whoever has the
 * address. A node that answers two of them has lied.
 *
 * A policy that holds trials begins its state with a struct trials, and has its
 * hooks call, or be, the trial_ functions below.
 */
#ifndef AODVD_POLICY_LIB_TRIAL_H
#define AODVD_POLICY_LIB_TRIAL_H

#include "policy/lib/common.h"

#define BLOCK_OPTION                                                                               \
    {                                                                                              \
        "blacklist-period", DURATION_OPTION(block), "1min",                                        \
            "First blacklist period of a convicted neighbor"                                       \
    }

struct trials {
    struct aodv_table *table;
    aodv_time block;
    int64_t held, convictions;
};

struct charge {
    struct aodv_addr neighbor;
    aodv_time cleared_for; /* no new trial if it passed one less than this long ago */
    bool drop_only;        /* a liar's replies are dropped, but it is not blacklisted */
    bool clears_doubt;     /* passing the trial ends the policy's doubts about its replies */
    /* If set, `literal` holds no trial, and bars the neighbor's replies at once for this long. */
    aodv_time paper_bars_for;
};

const char *trials_configure(struct aodv_context *ctx, aodv_time block);
/* Returns AODV_DOUBT while the trial runs, AODV_ACCEPT if the neighbor has been cleared, and
 * AODV_DROP if it has lied. */
enum aodv_verdict trial_open(struct aodv_context *ctx, struct charge charge, const char *suspicion,
                             ...) AODV_PRINTF(3, 4);
/* Whether the message must be dropped: it answers a trial's question, or waits on one. */
bool trial_takes(struct aodv_context *ctx, const struct aodv_message *msg);
void trial_event(struct aodv_context *ctx, const struct aodv_event *event);
void trial_timer(struct aodv_context *ctx);
void trial_status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink);

#endif
