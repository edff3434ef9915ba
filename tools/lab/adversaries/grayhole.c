/* A black hole by turns, by chance or by flow, and otherwise an honest relay. */
#include "forger.h"

enum { PATTERN_TURNS, PATTERN_CHANCE, PATTERN_FLOW };

struct options {
    struct forger_options forger;
    int64_t pattern, percent;
    aodv_time turn;
};

static const char *const patterns[] = {"turns", "chance", "flow", NULL};

static const struct aodv_option options[] = {
    FORGER_OPTIONS,
    {"pattern", CHOICE_OPTION(pattern), "turns",
     "Attack in every other turn, attack each message and packet by chance, or forge always and "
     "drop only the flows of the first source that comes",
     patterns},
    {"turn", DURATION_OPTION(turn), "5s", "Length of a turn; the first is honest"},
    {"percent", PERCENT_OPTION(percent, 0, 100), "50", "The chance"},
    {NULL},
};

struct state {
    struct forger forger;
    aodv_time started;
    struct aodv_addr victim;
};

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    state->started = aodv_now(ctx);
    return forger_configure(ctx);
}

static bool attacks_now(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    const struct state *state = aodv_state(ctx);

    if (opt->pattern == PATTERN_TURNS)
        return (aodv_now(ctx) - state->started) / opt->turn % 2 == 1;
    return opt->pattern == PATTERN_FLOW || random_between(ctx, 0, 99) < opt->percent;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);

    forger_listen(ctx, msg);
    if (!forger_is_prey(ctx, msg) || !attacks_now(ctx))
        return AODV_ACCEPT;
    forger_answer(ctx, msg);
    /* The flows that it spares need real routes. */
    return opt->pattern == PATTERN_FLOW ? AODV_ACCEPT : forger_swallow(ctx, msg);
}

static bool packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (!aodv_addr_is_set(state->victim) && !aodv_owns(ctx, source))
        state->victim = source;
    if (!attacks_now(ctx) ||
        (opt->pattern == PATTERN_FLOW && !aodv_addr_equal(source, state->victim)))
        return true;
    return forger_drop_packet(ctx, source, dest);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "grayhole",
    .summary = "Adversary: a black hole part of the time",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .packet = packet,
    .status = forger_status,
};
