/*
 * Routes honestly, answers every check, and drops the data. Give its node
 * broadcast-jitter = 0, and it also wins the race into most routes.
 */
#include "policy/lib/common.h"
#include "wire/numbers.h"

#define REPEAT_INTERVAL (500 * AODV_MS)

enum { RECEIPTS_PASS, RECEIPTS_DROP };

struct options {
    int64_t percent, receipts, toward;
    aodv_time after, errors;
    bool swallow, stunt, repeat;
};

static const char *const receipt_choices[] = {"pass", "drop", NULL};

static const struct aodv_option options[] = {
    {"percent", INT_OPTION(percent, 0, 100), "100", "Share of the data that it drops"},
    {"toward", INT_OPTION(toward, 0, 255), "0",
     "Drop only data for addresses that end in this; 0 for all"},
    {"after", AODV_OPTION_DURATION, offsetof(struct options, after), 0, 24 * HOUR, "0s",
     "It forwards a flow for this long first"},
    {"receipts", CHOICE_OPTION(receipts), "pass", "What it does with receipts", receipt_choices},
    {"errors", AODV_OPTION_DURATION, offsetof(struct options, errors), 0, HOUR, "0s",
     "Send a RERR this often, so that the loss looks like broken links; 0 for never"},
    {"swallow", BOOL_OPTION(swallow), "no", "Pass on requests, but no RREP"},
    {"stunt", BOOL_OPTION(stunt), "no", "Pass on floods with a TTL of 1"},
    {"repeat", BOOL_OPTION(repeat), "no", "Send the last flooded reply again and again"},
    {NULL},
};

struct state {
    bool started;
    aodv_time started_at, error_at;
    int64_t dropped;
    struct aodv_message flood;
};

static bool is_active(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    const struct state *state = aodv_state(ctx);

    return state->started && aodv_now(ctx) - state->started_at >= opt->after;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    bool audit = msg->type == MSG_RECEIPT || msg->type == MSG_RECEIPT_REQUEST;

    /* It makes no flooded reply wait, whoever is accused. */
    msg->postponed = true;
    return audit && opt->receipts == RECEIPTS_DROP && is_active(ctx) && !aodv_owns(ctx, msg->dest)
               ? AODV_DROP
               : AODV_ACCEPT;
}

/* It passes on no accusation, and a detour of its own would give it away. */
static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (msg->kind == AODV_KIND_REQUEST && ext_present(msg, EXT_ACCUSATIONS))
        return false;
    if (!relayed)
        return true;
    if (opt->repeat && msg->type == MSG_FLOODED_REPLY) {
        state->flood = *msg;
        aodv_wake(ctx, aodv_now(ctx) + REPEAT_INTERVAL);
    }
    if (opt->stunt && !aodv_addr_is_set(msg->to))
        msg->ttl = 1;
    return !opt->swallow || msg->type != AODV_RREP;
}

static void timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    aodv_send(ctx, &state->flood, &state->flood);
}

static bool is_spared(struct aodv_context *ctx, struct aodv_addr dest)
{
    const struct options *opt = aodv_options(ctx);
    uint8_t wire[AODV_ADDR_WIRE_SIZE];

    aodv_addr_write(wire, dest);
    return opt->toward && wire[AODV_ADDR_WIRE_SIZE - 1] != opt->toward;
}

static void send_error(struct aodv_context *ctx, struct aodv_addr dest)
{
    const struct aodv_route *route = aodv_route(ctx, dest);
    struct aodv_unreachable lost = {dest, route ? route->seq + 1 : 0};

    aodv_send(ctx,
              &(struct aodv_message){
                  .ttl = 1, .type = AODV_RERR, .unreachable = &lost, .unreachable_count = 1},
              NULL);
}

static bool packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (aodv_owns(ctx, source) || is_spared(ctx, dest))
        return true;
    if (!state->started) {
        state->started = true;
        state->started_at = state->error_at = aodv_now(ctx);
    }
    if (!is_active(ctx) || random_between(ctx, 0, 99) >= opt->percent)
        return true;
    if (opt->errors && aodv_now(ctx) - state->error_at >= opt->errors) {
        state->error_at = aodv_now(ctx);
        send_error(ctx, dest);
    }
    state->dropped++;
    return false;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "dropped", state->dropped);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "dropper",
    .summary = "Adversary: routes honestly and drops the data",
    .stage = AODV_STAGE_GUARD,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .receive = receive,
    .send = send,
    .packet = packet,
    .timer = timer,
    .status = status,
};
