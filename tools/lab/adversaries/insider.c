/*
 * Has valid keys, runs the mesh's mode, and drops all data. Each trick is an option.
 *
 * Its name and stage put it between hmac and sign: it sees messages before sign judges
 * them, and changes them after sign has passed them. hash-check then makes the hash anew.
 *
 * Insiders collude: each offers a route to every search, passes on at once what the other
 * sends, and never accuses it or steers around it.
 */
#include "impostor.h"
#include "policy/hmac/seal.h"
#include "policy/sign/authorship.h"
#include "wire/numbers.h"

#define TICK (700 * AODV_MS)
#define HUGE_LEAD (UINT32_C(1) << 30)
#define MAX_TARGETS 4
/* By this one-hop extension they know each other. */
#define EXT_WINK AODV_EXT_PER_HOP_LAST

struct options {
    bool careful, forge, shorten, spoof, feint, lure, push, replay, swallow, stunt;
};

static const struct aodv_option options[] = {
    {"careful", BOOL_OPTION(careful), "yes", "Send no false signature, which would convict it"},
    {"forge", BOOL_OPTION(forge), "yes", "Forge replies, VERIFY and receipts"},
    {"shorten", BOOL_OPTION(shorten), "yes", "Cut hop counts, and strip accusations"},
    {"spoof", BOOL_OPTION(spoof), "yes", "Say farewell for neighbors, under their own stamps"},
    {"feint", BOOL_OPTION(feint), "yes", "Pretend to seek detours around honest nodes"},
    {"lure", BOOL_OPTION(lure), "yes", "Fetch true VERIFYs, and hand them to all neighbors"},
    {"push", BOOL_OPTION(push), "yes", "Ask for, and report, numbers far ahead"},
    {"replay", BOOL_OPTION(replay), "yes",
     "Hand true audits, setups and receipts to all neighbors, again and again"},
    {"swallow", BOOL_OPTION(swallow), "no", "Pass on others' requests, but no RREP"},
    {"stunt", BOOL_OPTION(stunt), "no", "Pass on floods with a TTL of 1"},
    {NULL},
};

struct overheard {
    struct aodv_addr addr;
    struct stamp stamp;
    aodv_time at;
    bool accomplice;
};

struct state {
    struct impostor impostor;
    struct keyring ring;
    struct identity identity;
    signer *signer;
    struct aodv_table *neighbors;
    struct addr_list targets;
    struct aodv_message check, replayed; /* the last of each */
    uint32_t lured_id;
    aodv_time next_tick;
    bool scheming; /* what is being sent is this policy's own work */
    int64_t forged, shortened, spoofed, searches, lures;
};

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    size_t size;
    const uint8_t *text = aodv_secret(ctx, "identity", 0, &size);

    if (text && !state->signer &&
        !identity_parse(&state->identity, text, size, &(struct key_problem){0}) &&
        identity_choose(&state->identity, aodv_self(ctx)->addr_size))
        state->signer = signer_new(state->identity.private_key);
    if (!ENSURE_TABLE(ctx, state->neighbors, struct overheard, addr, MAX_NEIGHBORS))
        return OUT_OF_MEMORY;
    aodv_wake(ctx, aodv_now(ctx) + TICK);
    return keyring_load(&state->ring, ctx);
}

static void stop(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    signer_free(state->signer);
}

static void scheme(struct aodv_context *ctx, const struct aodv_message *msg,
                   const struct aodv_message *relayed)
{
    struct state *state = aodv_state(ctx);

    state->scheming = true;
    aodv_send(ctx, msg, relayed);
    state->scheming = false;
}

static void hand_to(struct aodv_context *ctx, const struct aodv_message *msg, struct aodv_addr to)
{
    struct aodv_message copy;

    relay_to(&copy, msg, to);
    copy.ttl = (uint8_t)aodv_self(ctx)->diameter;
    if (aodv_owns(ctx, author_of(msg)))
        copy.hops = 0;
    scheme(ctx, &copy, msg);
}

/* With its own key and certificate, which is the best that it has. */
static void sign_falsely(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    struct authorship authorship = {.length = (uint8_t)aodv_self(ctx)->diameter};

    authorship.certificate_size =
        certificate_encode(&state->identity.certificate, authorship.certificate);
    authorship_sign(&authorship, state->signer, msg);
}

static void offer_route(struct aodv_context *ctx, const struct aodv_message *request)
{
    struct aodv_message offer;

    aodv_compose(ctx, &offer, MSG_OFFER);
    offer.to = request->from;
    offer.dest = request->dest;
    ext_set_addr(&offer, EXT_SEARCHER, request->origin);
    scheme(ctx, &offer, NULL);
}

/* A node takes a VERIFY if it has seen the CHECKVERIFY, so each is first given that. A flooded
 * reply serves as well. */
static void lure(struct aodv_context *ctx, const struct aodv_message *verify)
{
    struct state *state = aodv_state(ctx);
    struct aodv_message check = state->check;
    uint32_t id = verify->id;

    /* Only a true one has the promise of receipts. Each is used once. */
    if ((!ext_u32(verify, EXT_VERIFY, &id) && verify->type != MSG_FLOODED_REPLY) ||
        !ext_present(verify, EXT_RECEIPT) || id == state->lured_id)
        return;
    state->lured_id = id;
    state->lures++;
    AODV_TABLE_FOREACH(struct overheard, neighbor, state->neighbors) {
        if (aodv_addr_equal(neighbor->addr, verify->from) ||
            aodv_addr_equal(neighbor->addr, verify->dest))
            continue;
        if (check.type)
            hand_to(ctx, &check, neighbor->addr);
        hand_to(ctx, verify, neighbor->addr);
    }
}

static bool is_replayable(const struct aodv_message *msg)
{
    return msg->type == MSG_RECEIPT_REQUEST || msg->type == MSG_RECEIPT || msg->type == MSG_AUDIT ||
           msg->type == MSG_REPORT || msg->type == MSG_PATH_SETUP;
}

static void listen(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    struct overheard *neighbor = aodv_table_put(state->neighbors, &msg->from);

    if (neighbor && seal_stamp(msg, &neighbor->stamp))
        neighbor->at = aodv_now(ctx);
    if (neighbor && ext_present(msg, EXT_WINK))
        neighbor->accomplice = true;
    if (is_broadcast_request(msg) && !aodv_owns(ctx, msg->dest) &&
        state->targets.count < MAX_TARGETS)
        addr_list_add(&state->targets, msg->dest);
    if (is_replayable(msg) && !aodv_owns(ctx, msg->dest))
        state->replayed = *msg;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct aodv_message answer;

    listen(ctx, msg);
    /* It makes no flooded reply wait, whoever is accused. */
    msg->postponed = true;
    if (opt->lure && is_broadcast_request(msg) && !aodv_owns(ctx, msg->origin))
        offer_route(ctx, msg);
    if (opt->lure)
        lure(ctx, msg);
    if (!opt->forge || !impostor_answer(ctx, &answer, msg))
        return AODV_ACCEPT;
    state->forged++;
    if (!opt->careful && answer.type != MSG_REPORT)
        sign_falsely(ctx, &answer);
    scheme(ctx, &answer, NULL);
    return answer.kind == AODV_KIND_OTHER ? AODV_DROP : AODV_ACCEPT;
}

/* The chain still lets it leave out its own hop. */
static void shorten(struct aodv_context *ctx, struct aodv_message *msg,
                    const struct aodv_message *relayed)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct authorship received;

    if (!opt->careful || !authorship_read(&received, relayed)) {
        aodv_ext_remove(msg, EXT_ACCUSATIONS, EXT_ACCUSATIONS);
        msg->hops = MIN(msg->hops, 1);
    } else if (received.position > 0) {
        msg->hops = received.position;
        authorship_write(&received, msg);
    }
    state->shortened++;
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (!state->scheming && msg->type == AODV_RREQ && ext_present(msg, EXT_CHECK_VERIFY))
        state->check = *msg;
    if (opt->swallow && relayed && msg->type == AODV_RREP)
        return false;
    if (opt->stunt && relayed && !aodv_addr_is_set(msg->to))
        msg->ttl = 1;
    if (is_broadcast_request(msg))
        aodv_ext_set(msg, EXT_WINK, &(uint8_t){0}, 1);
    if (opt->shorten && relayed && is_advert(msg))
        shorten(ctx, msg, relayed);
    if (opt->push && msg->kind == AODV_KIND_REQUEST) {
        msg->dest_seq += HUGE_LEAD;
        msg->flags &= (uint8_t)~AODV_RREQ_UNKNOWN_SEQ;
    }
    for (size_t i = 0; opt->push && i < msg->unreachable_count; i++)
        msg->unreachable[i].seq += UINT16_MAX;
    /* A true detour could lead around an accomplice. */
    return relayed || state->scheming || msg->kind != AODV_KIND_REQUEST ||
           !ext_present(msg, EXT_ACCUSATIONS);
}

static void search(struct aodv_context *ctx, struct aodv_addr target)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    const struct aodv_route *route = aodv_route(ctx, target);
    struct addr_list honest = {0};
    struct aodv_message request;

    aodv_compose(ctx, &request, AODV_RREQ);
    request.ttl = (uint8_t)aodv_self(ctx)->diameter;
    request.flags = AODV_RREQ_DEST_ONLY;
    request.dest = target;
    request.dest_seq = route ? route->seq : 0;
    AODV_TABLE_FOREACH(struct overheard, neighbor, state->neighbors)
        if (!neighbor->accomplice && !aodv_addr_equal(neighbor->addr, target))
            addr_list_add(&honest, neighbor->addr);
    /* Every other search is a plain one, to fetch a VERIFY. */
    if (opt->feint && honest.count > 0 && (!opt->lure || state->searches % 2 == 1))
        impostor_accuse(&request, honest.addrs[random_between(ctx, 0, (int64_t)honest.count - 1)]);
    scheme(ctx, &request, NULL);
}

/* The counter runs ahead, so that the victim's true messages look like replays. */
static void spoof(struct aodv_context *ctx, const struct overheard *victim)
{
    struct state *state = aodv_state(ctx);
    struct aodv_message farewell = impostor_farewell(victim->addr);
    struct stamp stamp = victim->stamp;

    stamp.counter += 1000 * (uint32_t)++state->spoofed;
    stamp.clock_ms += (uint32_t)((aodv_now(ctx) - victim->at) / AODV_MS);
    seal_add(&farewell, &state->ring, stamp);
    impostor_transmit(ctx, &farewell);
}

static void replay(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct overheard, neighbor, state->neighbors)
        hand_to(ctx, &state->replayed, neighbor->addr);
}

static void timer(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    aodv_wake(ctx, aodv_now(ctx) + 51 * AODV_MS);
    if (opt->replay && state->replayed.type)
        replay(ctx);
    if (aodv_now(ctx) < state->next_tick)
        return;
    state->next_tick = aodv_now(ctx) + TICK;
    for (size_t i = 0; (opt->feint || opt->lure || opt->push) && i < state->targets.count; i++)
        search(ctx, state->targets.addrs[i]);
    state->searches++;
    AODV_TABLE_FOREACH(struct overheard, neighbor, state->neighbors)
        if (opt->spoof)
            spoof(ctx, neighbor);
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "forged", state->forged);
    counter(sink, "shortened", state->shortened);
    counter(sink, "spoofed", state->spoofed);
    counter(sink, "lures", state->lures);
    counter(sink, "dropped", state->impostor.dropped);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "insider",
    .summary = "Adversary: has valid keys, and lies in every way that it can",
    .stage = AODV_STAGE_GUARD,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .stop = stop,
    .receive = receive,
    .send = send,
    .seal = impostor_seal,
    .packet = impostor_drop_packet,
    .timer = timer,
    .status = status,
};
