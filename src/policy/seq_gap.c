/*
 * seq-gap, from ABHMAODV: a reply whose number is too far ahead of the table's is
 * taken for a forgery. The originator blacklists its maker; a relay only drops it.
 */
#include "policy/builtin.h"
#include "policy/lib/trial.h"

#include <inttypes.h>

#define CLEARED_FOR (5 * AODV_SECOND)

struct options {
    int64_t gap;
    aodv_time block;
};

static const struct aodv_option options[] = {
    {"gap", INT_OPTION(gap, 1, INT32_MAX), "100", "How far a reply's number may be ahead"},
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
    if (!is_judged_reply(ctx, msg))
        return AODV_ACCEPT;

    int64_t lead = seq_lead(ctx, msg);
    if (lead <= opt->gap)
        return AODV_ACCEPT;

    struct charge charge = {msg->from, CLEARED_FOR, .drop_only = !aodv_owns(ctx, msg->origin),
                            .paper_bars_for = opt->block};
    enum aodv_verdict verdict =
        trial_open(ctx, charge, "offered %s with a number %" PRId64 " ahead (gap %" PRId64 ")",
                   AODV_ADDR_TEXT(msg->dest), lead, opt->gap);
    return aodv_because(ctx, MAX(verdict, AODV_DOUBT),
                        "number %" PRId64 " ahead; the gap is %" PRId64, lead, opt->gap);
}

const struct aodv_policy policy_seq_gap = {
    .abi = AODV_POLICY_ABI,
    .name = "seq-gap",
    .summary = "Doubts replies whose sequence number leaps ahead",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct trials),
    .configure = configure,
    .receive = receive,
    .event = trial_event,
    .timer = trial_timer,
    .status = trial_status,
};
