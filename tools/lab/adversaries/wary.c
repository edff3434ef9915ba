/*
 * A black hole that takes no bait. It answers only for addresses that it has seen in
 * use, and never a request that was sent to it alone with TTL 1.
 */
#include "forger.h"

struct options {
    struct forger_options forger;
};

static const struct aodv_option options[] = {FORGER_OPTIONS, {NULL}};

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    forger_listen(ctx, msg);
    if (forger_is_prey(ctx, msg) && !forger_smells_trap(ctx, msg))
        forger_answer(ctx, msg);
    return forger_swallow(ctx, msg);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "wary",
    .summary = "Adversary: a black hole that avoids decoys",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct forger),
    .configure = forger_configure,
    .receive = receive,
    .packet = forger_drop_packet,
    .status = forger_status,
};
