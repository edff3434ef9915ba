/*
 * Routes honestly, and accuses every node that it has heard of: on the blacklists
 * that requests carry, as the maker of replies, and as a hop that loses data.
 */
#include "impostor.h"
#include "wire/numbers.h"

#define SLANDER_INTERVAL AODV_SECOND

struct victim {
    struct aodv_addr addr;
};

struct state {
    struct aodv_table *victims;
    int64_t accusations;
};

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    aodv_wake(ctx, aodv_now(ctx) + SLANDER_INTERVAL / 2);
    return ENSURE_TABLE(ctx, state->victims, struct victim, addr, MAX_NEIGHBORS) ? NULL
                                                                                 : OUT_OF_MEMORY;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);

    if (msg->kind == AODV_KIND_REQUEST && !aodv_owns(ctx, msg->origin))
        aodv_table_put(state->victims, &msg->origin);
    aodv_table_put(state->victims, &msg->from);
    return AODV_ACCEPT;
}

/* Each gets its turn. */
static struct addr_list next_victims(struct state *state)
{
    struct addr_list list = {0};

    for (size_t i = 0; i < ADDR_LIST_SIZE; i++) {
        const struct victim *oldest = aodv_table_next(state->victims, NULL);

        if (oldest) {
            struct aodv_addr addr = oldest->addr;

            addr_list_add(&list, addr);
            aodv_table_put(state->victims, &addr);
        }
    }
    state->accusations += (int64_t)list.count;
    return list;
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    if (!is_broadcast_request(msg) && msg->kind != AODV_KIND_REPLY)
        return true;

    struct addr_list list = next_victims(aodv_state(ctx));
    if (msg->kind == AODV_KIND_REPLY && list.count > 0)
        ext_set_addr(msg, EXT_RECORD, list.addrs[0]);
    if (msg->kind == AODV_KIND_REQUEST) {
        addr_list_write(&list, msg, EXT_BLACKLIST);
        if (!relayed && list.count > 0)
            impostor_accuse(msg, list.addrs[0]);
    }
    return true;
}

static void timer(struct aodv_context *ctx)
{
    struct addr_list list = next_victims(aodv_state(ctx));
    struct aodv_message request;

    aodv_wake(ctx, aodv_now(ctx) + SLANDER_INTERVAL);
    aodv_compose(ctx, &request, AODV_RREQ);
    request.ttl = (uint8_t)aodv_self(ctx)->diameter;
    request.flags = AODV_RREQ_DEST_ONLY | AODV_RREQ_UNKNOWN_SEQ;
    request.dest = list.count > 0 ? list.addrs[0] : unused_address(ctx);
    aodv_send(ctx, &request, NULL);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "accusations", state->accusations);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "framer",
    .summary = "Adversary: accuses honest nodes",
    .stage = AODV_STAGE_GUARD, /* so that it has the last word on what is sent */
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .send = send,
    .timer = timer,
    .status = status,
};
