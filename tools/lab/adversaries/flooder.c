/*
 * Floods requests from made-up originators for made-up destinations. Some of those
 * addresses are real, and routes to them then lead to the flooder, which drops the data.
 */
#include "policy/lib/common.h"

#define TICK (10 * AODV_MS)

struct options {
    int64_t rate;
};

static const struct aodv_option options[] = {
    {"rate", INT_OPTION(rate, 1, 100000), "1000", "Requests a second"},
    {NULL},
};

struct state {
    aodv_time started;
    int64_t sent;
};

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    *state = (struct state){.started = aodv_now(ctx) + AODV_SECOND / 2};
    aodv_wake(ctx, state->started);
    return NULL;
}

static void send_request(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);
    struct aodv_message request = {
        .ttl = (uint8_t)aodv_self(ctx)->diameter,
        .type = AODV_RREQ,
        .flags = AODV_RREQ_DEST_ONLY | AODV_RREQ_UNKNOWN_SEQ,
        .hops = 1,
        .id = (uint32_t)random_between(ctx, 0, UINT32_MAX),
        .dest = random_host(ctx),
        .origin = random_host(ctx),
        /* Rising, so that no relay finds it stale. */
        .origin_seq = (uint32_t)state->sent,
    };

    /* As though relayed, or the engine would prepare to serve the originator. */
    aodv_send(ctx, &request, &request);
}

static void timer(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    int64_t due = (aodv_now(ctx) - state->started) * opt->rate / AODV_SECOND;

    for (state->sent = MAX(state->sent, due - opt->rate); state->sent < due; state->sent++)
        send_request(ctx);
    aodv_wake(ctx, aodv_now(ctx) + TICK);
}

static bool packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest)
{
    (void)dest;
    return aodv_owns(ctx, source);
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    /* It is no relay: that would make it a dropper, which is another adversary. */
    return msg->kind == AODV_KIND_REQUEST && !aodv_owns(ctx, msg->dest) ? AODV_DROP : AODV_ACCEPT;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "flooded", state->sent);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "flooder",
    .summary = "Adversary: floods requests from made-up originators",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .packet = packet,
    .timer = timer,
    .status = status,
};
