/*
 * challenge: puts each neighbor that offers a route on trial, and delays nothing.
 * `verify` keeps forgers out of routes; this names them, and spares the mesh their
 * noise.
 */
#include "policy/builtin.h"
#include "policy/lib/trial.h"

struct options {
    aodv_time interval, block;
};

static const struct aodv_option options[] = {
    {"interval", DURATION_OPTION(interval), "30s", "Least time between trials of one neighbor"},
    BLOCK_OPTION,
    {NULL},
};

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);

    return trials_configure(ctx, opt->block);
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);

    if (trial_takes(ctx, msg))
        return AODV_DROP;
    /* Trying every relay of the destination's own word would only add overhead. */
    if (is_secondhand_reply(msg) && !(aodv_traits(ctx, msg) & AODV_TRAIT_DESTINATIONS_WORD))
        trial_open(ctx, (struct charge){msg->from, opt->interval}, "offered a route to %s",
                   AODV_ADDR_TEXT(msg->dest));
    return AODV_ACCEPT;
}

const struct aodv_policy policy_challenge = {
    .abi = AODV_POLICY_ABI,
    .name = "challenge",
    .summary = "Tests neighbors that offer routes, and blacklists those that lie",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct trials),
    .configure = configure,
    .receive = receive,
    .event = trial_event,
    .timer = trial_timer,
    .status = trial_status,
};
