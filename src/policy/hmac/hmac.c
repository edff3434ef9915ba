#include "policy/hmac/hmac.h"

#include "policy/builtin.h"
#include "wire/numbers.h"

static const struct aodv_option options[] = {
    {"require", BOOL_OPTION(require), "yes",
     "Drop what is not authenticated; no is for switching a running mesh over"},
    {"max-delay", AODV_OPTION_DURATION, offsetof(struct options, max_delay), 100 * AODV_MS,
     20 * AODV_SECOND, "2s",
     "Longest time that a message may take over one link, unless links are measured to be slower"},
    {NULL},
};

static const struct aodv_message_type messages[] = {{MSG_FRESHNESS, AODV_KIND_OTHER}, {0}};

static void draw_index(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    aodv_random(ctx, &state->stamp.index, sizeof state->stamp.index);
    state->stamp.counter = 0;
    state->index_drawn = aodv_now(ctx);
}

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    const char *problem = keyring_load(&state->ring, ctx);

    if (problem)
        return problem;
    if (state->ring.count == 0)
        return "it needs identity in [keys], from 'aodvctl ca issue'; or, without the policy sign, "
               "mesh-key, from 'aodvctl key new'";
    if (!state->peers) {
        state->started = aodv_now(ctx);
        draw_index(ctx);
    }
    return freshness_configure(ctx) && link_address_configure(ctx) ? NULL : OUT_OF_MEMORY;
}

static void stop(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    link_address_stop(ctx);
    crypto_wipe(&state->ring, sizeof state->ring);
}

static bool is_authentic(const struct state *state, const struct aodv_message *msg)
{
    return msg->unreachable_count <= MAX_SEALED_UNREACHABLE && seal_is_right(msg, &state->ring);
}

static bool unseal(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (is_authentic(state, msg)) {
        /* Here, so that a replay costs no later policy a signature check. */
        bool replay = opt->require && freshness_is_spent(ctx, msg);

        state->replayed += replay;
        return !replay && !(msg->type == MSG_FRESHNESS && freshness_is_moot(ctx, msg));
    }

    bool sealed = ext_present(msg, EXT_HMAC);
    int64_t count = sealed ? ++state->wrong : ++state->missing;
    if ((count & (count - 1)) == 0)
        aodv_log(ctx, "a message from %s has %s", AODV_ADDR_TEXT(msg->from),
                 sealed ? "a MAC that fits none of this node's keys" : "no MAC");
    if (opt->require)
        note_wrong_keys(ctx, msg->from, sealed ? "have another mesh key" : "have no key");
    return !opt->require;
}

static bool admit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct stamp stamp;

    /* Even where it is not required, freshness is tracked, so that the switch costs nothing. */
    if (!seal_stamp(msg, &stamp) || (!opt->require && !is_authentic(aodv_state(ctx), msg)))
        return !opt->require;
    if (msg->type != MSG_FRESHNESS)
        return freshness_admit(ctx, msg, stamp) || !opt->require;
    freshness_receive(ctx, msg, stamp);
    return false;
}

static void seal(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);

    /* Neither may wrap, or an old stamp would look new. */
    if (state->stamp.counter == UINT32_MAX ||
        aodv_now(ctx) - state->index_drawn > INT32_MAX * AODV_MS)
        draw_index(ctx);
    state->stamp.counter++;
    state->stamp.clock_ms = (uint32_t)((aodv_now(ctx) - state->index_drawn) / AODV_MS);
    seal_add(msg, &state->ring, state->stamp);
}

static void timer(struct aodv_context *ctx)
{
    freshness_timer(ctx);
    link_address_timer(ctx);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "keys", (int64_t)state->ring.count);
    counter(sink, "mac_missing", state->missing);
    counter(sink, "mac_wrong", state->wrong);
    counter(sink, "replayed", state->replayed);
    counter(sink, "challenges", state->challenges);
    counter(sink, "held_back", state->held_back);
    counter(sink, "link_addresses", (int64_t)state->binding_count);
}

const struct aodv_policy policy_hmac = {
    .abi = AODV_POLICY_ABI,
    .name = "hmac",
    .summary = "Authenticates each message with a mesh key, also against replay",
    .stage = AODV_STAGE_GUARD,
    .messages = messages,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .stop = stop,
    .unseal = unseal,
    .admit = admit,
    .prepare = link_address_prepare,
    .seal = seal,
    .timer = timer,
    .status = status,
};
