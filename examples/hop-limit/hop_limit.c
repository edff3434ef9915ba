/*
 * hop-limit: doubts replies that offer a longer route than the mesh should have.
 * This is the worked example of docs/plugins.md.
 */
#include <aodvd/policy.h>

struct options {
    int64_t max_hops;
};

struct state {
    int64_t doubted;
};

static const struct aodv_option options[] = {
    {
        .name = "max-hops",
        .type = AODV_OPTION_INT,
        .offset = offsetof(struct options, max_hops),
        .min = 1,
        .max = 254,
        .fallback = "8",
        .help = "The longest route that is taken without doubt",
    },
    {0},
};

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    int hops = msg->hops + 1; /* the field leaves out the hop to this node */

    if (msg->kind != AODV_KIND_REPLY || hops <= opt->max_hops)
        return AODV_ACCEPT;

    /* Not a drop: the long way round may be the only one. */
    state->doubted++;
    return aodv_because(ctx, AODV_DOUBT, "%d hops; the limit is %d", hops, (int)opt->max_hops);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "doubted", state->doubted);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "hop-limit",
    .summary = "Doubts replies with too many hops",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .receive = receive,
    .status = status,
};
