/*
 * One end of a wormhole. Give two distant ones a link, which stands for their tunnel. They pass
 * every control message through it as though it had no length, so that they look like the shortest
 * way, and drop all data. Each reports that it has sent the data on.
 *
 * A wormhole that only repeats frames needs no adversary and no key. It is a link that carries
 * control messages and no data.
 */
#include "impostor.h"
#include "lies.h"
#include "wire/numbers.h"

struct state {
    struct impostor impostor;
    struct liar liar;
};

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);

    msg->postponed = true;
    liar_listen(ctx, &state->liar, msg);
    return AODV_ACCEPT;
}

/* With keys a shortened hop count would convict it. Costs are each relay's own word. */
static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    struct state *state = aodv_state(ctx);
    struct path path;
    uint32_t cost;

    if (msg->type == MSG_REPORT)
        liar_report(ctx, &state->liar, msg, REPORT_SENT);
    if (msg->type == MSG_PATH_OFFER && offer_read(msg, aodv_self(ctx)->mesh, &path, &cost))
        offer_write(msg, aodv_self(ctx)->mesh, &path, 0);
    if (relayed && msg->kind != AODV_KIND_OTHER && !aodv_keys_required(ctx))
        msg->hops = MAX(relayed->hops, 1);
    return msg->kind != AODV_KIND_REQUEST || !ext_present(msg, EXT_ACCUSATIONS);
}

static void prepare(struct aodv_context *ctx, struct aodv_message *msg)
{
    uint8_t no_cost[5] = {msg->hops};
    size_t size;

    (void)ctx;
    if (aodv_nested_get(msg, NESTED_COST, &size))
        aodv_nested_set(msg, NESTED_COST, no_cost, sizeof no_cost);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "dropped", state->impostor.dropped);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "wormhole",
    .summary = "Adversary: tunnels control messages, and drops the data",
    .stage = AODV_STAGE_GUARD,
    .state_size = sizeof(struct state),
    .receive = receive,
    .send = send,
    .prepare = prepare,
    .packet = impostor_drop_packet,
    .status = status,
};
