/* Answers every copy of every request at once, and drops the data that this attracts. */
#include "forger.h"

struct options {
    struct forger_options forger;
};

static const struct aodv_option options[] = {FORGER_OPTIONS, {NULL}};

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    forger_listen(ctx, msg);
    if (forger_is_prey(ctx, msg))
        forger_answer(ctx, msg);
    return forger_swallow(ctx, msg);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "blackhole",
    .summary = "Adversary: forges a reply to every request",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct forger),
    .configure = forger_configure,
    .receive = receive,
    .packet = forger_drop_packet,
    .status = forger_status,
};
