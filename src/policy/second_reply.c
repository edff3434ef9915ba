/*
 * second-reply, from IDSAODV: a forger answers without looking anything up, so its
 * reply tends to come first. The originator passes over the first reply for the
 * next one from another neighbor.
 */
#include "policy/builtin.h"
#include "policy/lib/common.h"

#include <inttypes.h>

/* On slow links the wait grows, so that a reply from this much further away still comes in time. */
#define HOPS_TO_WAIT_FOR 8

struct options {
    aodv_time wait;
    int64_t max_lead;
};

static const struct aodv_option options[] = {
    {"wait", DURATION_OPTION(wait), "100ms", "How long a first reply waits for a second"},
    {"max-lead", INT_OPTION(max_lead, 1, INT32_MAX), "16777216",
     "A number further ahead than this is doubted, first or not"},
    {NULL},
};

struct first_reply {
    struct aodv_addr dest, from;
    aodv_time until;
    bool waiting;     /* for a second */
    bool plausible;   /* it will do if none comes */
    aodv_time search; /* for `literal`: when the search that it answered began */
};

struct state {
    struct aodv_table *firsts;
    int64_t passed_over, used_alone;
};

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_TABLE(ctx, state->firsts, struct first_reply, dest, MAX_DESTINATIONS)
               ? NULL
               : OUT_OF_MEMORY;
}

static enum aodv_verdict judge_order(struct aodv_context *ctx, const struct aodv_message *reply,
                                     bool plausible)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct first_reply *first = aodv_table_put(state->firsts, &reply->dest);

    if (!first)
        return AODV_DOUBT;
    if (aodv_now(ctx) >= first->until) {
        *first =
            (struct first_reply){reply->dest, reply->from,
                                 aodv_now(ctx) + aodv_wait(ctx, opt->wait, HOPS_TO_WAIT_FOR), true};
        aodv_wake(ctx, first->until);
    }
    if (first->waiting && aodv_addr_equal(first->from, reply->from)) {
        first->plausible = plausible;
        return aodv_because(ctx, AODV_DOUBT, "the first reply; waiting for a second");
    }
    if (first->waiting && plausible) {
        first->waiting = false;
        state->passed_over++;
        aodv_settle(ctx, first->from, first->dest, AODV_DROP);
    }
    return aodv_because(ctx, AODV_ACCEPT, "not the first reply");
}

/* The paper's rule has no exception, so a lone reply is lost, and the search must ask again. */
static enum aodv_verdict ignore_first(struct aodv_context *ctx, const struct aodv_message *reply)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_search *search =
        aodv_owns(ctx, reply->origin) ? aodv_search(ctx, reply->origin, reply->dest) : NULL;
    struct first_reply *first = search ? aodv_table_put(state->firsts, &reply->dest) : NULL;

    if (!first || (aodv_addr_is_set(first->from) && first->search == search->first))
        return AODV_ACCEPT;
    *first = (struct first_reply){reply->dest, reply->from, .search = search->first};
    state->passed_over++;
    return aodv_because(ctx, AODV_DROP, "the first reply");
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);

    if (!is_judged_reply(ctx, msg))
        return AODV_ACCEPT;
    if (aodv_self(ctx)->literal)
        return ignore_first(ctx, msg);

    /* Else a forgery that came second would win, and one at a relay would mask the truth. */
    int64_t lead = seq_lead(ctx, msg);
    bool plausible = lead <= opt->max_lead;
    enum aodv_verdict verdict = AODV_ACCEPT;

    if (aodv_owns(ctx, msg->origin) && aodv_search(ctx, msg->origin, msg->dest))
        verdict = judge_order(ctx, msg, plausible);
    return plausible ? verdict : aodv_because(ctx, AODV_DOUBT, "number %" PRId64 " ahead", lead);
}

static void timer(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct first_reply, first, state->firsts) {
        if (aodv_now(ctx) < first->until) {
            aodv_wake(ctx, first->until);
            continue;
        }
        if (first->waiting && first->plausible) {
            state->used_alone++;
            aodv_settle(ctx, first->from, first->dest, AODV_ACCEPT);
        }
        aodv_table_delete(state->firsts, first);
    }
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "passed_over", state->passed_over);
    counter(sink, "used_alone", state->used_alone);
}

const struct aodv_policy policy_second_reply = {
    .abi = AODV_POLICY_ABI,
    .name = "second-reply",
    .summary = "Passes over the first reply for the second",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .timer = timer,
    .status = status,
};
