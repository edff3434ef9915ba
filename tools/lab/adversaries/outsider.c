/*
 * Has no key. It forges replies, VERIFY and receipts under seals that it has overheard,
 * says farewell for its neighbors, and replays what it hears: at once, later, and altered.
 */
#include "impostor.h"
#include "wire/numbers.h"

#include <string.h>

#define TAPE_LENGTH 256
#define TICK (20 * AODV_MS)

struct options {
    bool forge, replay, spoof;
};

static const struct aodv_option options[] = {
    {"forge", BOOL_OPTION(forge), "yes", "Forge replies, VERIFY and receipts"},
    {"replay", BOOL_OPTION(replay), "yes", "Replay messages, from their senders' addresses"},
    {"spoof", BOOL_OPTION(spoof), "yes", "Send altered messages and farewells for neighbors"},
    {NULL},
};

static const struct aodv_message_type messages[] = {{MSG_RECEIPT_REQUEST, AODV_KIND_OTHER},
                                                    {MSG_AUDIT, AODV_KIND_OTHER},
                                                    {MSG_PATH_SETUP, AODV_KIND_OTHER},
                                                    {0}};

struct state {
    struct impostor impostor;
    struct aodv_message tape[TAPE_LENGTH];
    size_t recorded;
    int64_t forged, replayed, spoofed;
};

static void copy_seals(struct aodv_message *to, const struct aodv_message *from)
{
    static const uint8_t types[] = {EXT_AUTHOR_SIGNATURE, EXT_HMAC, EXT_HOP_SIGNATURE};

    for (size_t i = 0; i < sizeof types; i++) {
        size_t size;
        const uint8_t *value = aodv_ext_get(from, types[i], &size);

        if (value)
            aodv_ext_set(to, types[i], value, size);
    }
}

static bool was_recorded(const struct state *state, const struct aodv_message *msg)
{
    for (size_t i = 0; i < MIN(state->recorded, TAPE_LENGTH); i++) {
        const struct aodv_message *old = &state->tape[i];

        if (aodv_addr_equal(old->from, msg->from) && old->type == msg->type && old->id == msg->id &&
            old->extensions_size == msg->extensions_size &&
            memcmp(old->extensions, msg->extensions, msg->extensions_size) == 0)
            return true;
    }
    return false;
}

static bool admit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    /* Two outsiders would echo each other without end. */
    if (msg->unreachable || aodv_addr_is_set(msg->to) || was_recorded(state, msg))
        return true;
    state->tape[state->recorded++ % TAPE_LENGTH] = *msg;
    aodv_wake(ctx, aodv_now(ctx) + TICK);
    if (opt->replay) {
        state->replayed++;
        impostor_transmit(ctx, msg);
    }
    return true;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct aodv_message answer;

    if (opt->forge && impostor_answer(ctx, &answer, msg)) {
        state->forged++;
        copy_seals(&answer, msg);
        aodv_send(ctx, &answer, NULL);
    }
    return aodv_owns(ctx, msg->dest) ? AODV_ACCEPT : AODV_DROP;
}

static void timer(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct aodv_message old =
        state->tape[random_between(ctx, 0, (int64_t)MIN(state->recorded, TAPE_LENGTH) - 1)];
    struct aodv_message farewell = impostor_farewell(old.from);

    aodv_wake(ctx, aodv_now(ctx) + TICK);
    if (opt->replay) {
        state->replayed++;
        impostor_transmit(ctx, &old);
    }
    if (opt->spoof) {
        state->spoofed += 2;
        copy_seals(&farewell, &old);
        impostor_transmit(ctx, &farewell);
        old.id++;
        old.origin_seq++;
        old.hops = 0;
        impostor_transmit(ctx, &old);
    }
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "forged", state->forged);
    counter(sink, "replays", state->replayed);
    counter(sink, "spoofed", state->spoofed);
    counter(sink, "dropped", state->impostor.dropped);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "outsider",
    .summary = "Adversary: forges and replays messages, with no key",
    .messages = messages,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .admit = admit,
    .receive = receive,
    .seal = impostor_seal,
    .packet = impostor_drop_packet,
    .timer = timer,
    .status = status,
};
