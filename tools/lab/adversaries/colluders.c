/*
 * Black holes that vouch for each other. They know each other by a mark on their
 * HELLOs. Besides forging at once, each passes requests to the accomplices in range
 * and relays their forgeries, so that a second reply comes, late and from afar. Each
 * names another as the maker of its own, and claims by OFFER to have a route.
 */
#include "forger.h"

#include "wire/numbers.h"

#define EXT_ACCOMPLICE 127
#define GREETING_INTERVAL (2 * AODV_SECOND)

struct options {
    struct forger_options forger;
    bool wary;
};

static const struct aodv_option options[] = {
    FORGER_OPTIONS,
    {"wary", BOOL_OPTION(wary), "no", "Avoid decoys, as the wary adversary does"},
    {NULL},
};

/* A request that went to the accomplices. */
struct errand {
    struct errand_key {
        struct aodv_addr origin, dest;
    } key;
    struct aodv_addr victim;
};

struct state {
    struct forger forger;
    struct addr_list accomplices;
    struct aodv_table *errands;
};

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    aodv_wake(ctx, aodv_now(ctx) + 100 * AODV_MS);
    if (!ENSURE_TABLE(ctx, state->errands, struct errand, key, MAX_DESTINATIONS))
        return OUT_OF_MEMORY;
    return forger_configure(ctx);
}

static void timer(struct aodv_context *ctx)
{
    const struct aodv_self *self = aodv_self(ctx);
    struct aodv_message hello = {.ttl = 1,
                                 .type = AODV_RREP,
                                 .dest = self->addr,
                                 .origin = self->addr,
                                 .dest_seq = self->seq,
                                 .lifetime_ms = 2 * GREETING_INTERVAL / AODV_MS};

    aodv_ext_set(&hello, EXT_ACCOMPLICE, &(uint8_t){0}, 1);
    aodv_send(ctx, &hello, NULL);
    aodv_wake(ctx, aodv_now(ctx) + GREETING_INTERVAL);
}

static void claim_route(struct aodv_context *ctx, const struct aodv_message *request)
{
    struct aodv_message offer;

    aodv_compose(ctx, &offer, MSG_OFFER);
    offer.to = request->from;
    offer.dest = request->dest;
    ext_set_addr(&offer, EXT_SEARCHER, request->origin);
    aodv_send(ctx, &offer, NULL);
}

static void answer(struct aodv_context *ctx, const struct aodv_message *request)
{
    struct state *state = aodv_state(ctx);
    struct aodv_message msg;

    forger_compose(ctx, &msg, request);
    ext_set_addr(&msg, EXT_RECORD,
                 state->accomplices.count ? state->accomplices.addrs[0] : request->dest);
    forger_send(ctx, &msg);
    if (addr_list_has(&state->accomplices, request->from))
        return;
    claim_route(ctx, request);

    struct errand *errand =
        aodv_table_put(state->errands, &(struct errand_key){request->origin, request->dest});
    for (size_t i = 0; errand && i < state->accomplices.count; i++) {
        errand->victim = request->from;
        relay_to(&msg, request, state->accomplices.addrs[i]);
        msg.ttl = MAX(msg.ttl, 2);
        aodv_send(ctx, &msg, request);
    }
}

static void vouch(struct aodv_context *ctx, const struct aodv_message *forgery)
{
    const struct state *state = aodv_state(ctx);
    const struct errand *errand =
        aodv_table_get(state->errands, &(struct errand_key){forgery->origin, forgery->dest});
    struct aodv_message reply;

    if (!errand)
        return;
    relay_to(&reply, forgery, errand->victim);
    ext_set_addr(&reply, EXT_RECORD, forgery->dest);
    forger_send(ctx, &reply);
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    forger_listen(ctx, msg);
    if (ext_present(msg, EXT_ACCOMPLICE))
        addr_list_add(&state->accomplices, msg->from);

    bool from_accomplice = addr_list_has(&state->accomplices, msg->from);
    if (forger_is_prey(ctx, msg) &&
        (!opt->wary || from_accomplice || !forger_smells_trap(ctx, msg)))
        answer(ctx, msg);
    if (msg->kind == AODV_KIND_REPLY && from_accomplice) {
        vouch(ctx, msg);
        return AODV_DROP;
    }
    return forger_swallow(ctx, msg);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "colluders",
    .summary = "Adversary: black holes that vouch for each other",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .packet = forger_drop_packet,
    .timer = timer,
    .status = forger_status,
};
