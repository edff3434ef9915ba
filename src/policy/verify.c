/*
 * verify, from SPAODV: no route is used until the destination has answered along it.
 *
 * A relay that installed an unverified reply would mask the true one. So it only
 * notes the neighbor as a lead, and sends an OFFER toward the originator. That node
 * sends CHECKVERIFY, a RREQ unicast along every lead. The destination's RREP to it is
 * the VERIFY, and makes the route on its way back.
 *
 * verify-relays, from MAODV, is the same with one more step: each relay of a reply sends the
 * destination a VOUCH, and the destination answers only a check that has been vouched for.
 */
#include "policy/builtin.h"
#include "policy/lib/common.h"
#include "wire/numbers.h"

#define MAX_ROUNDS 8192
#define MAX_KEPT_CHECKS 256
/* Long enough for a check to cross links that are far slower than this node's own. */
#define LEAST_ROUND_LIFETIME (20 * AODV_SECOND)

struct pair {
    struct aodv_addr origin, dest;
};

/* What has followed one broadcast request. It takes one OFFER and one CHECKVERIFY at each node,
 * however many replies there are, so forgers can neither drown the true one nor make work. */
struct round {
    struct pair pair;
    aodv_time began;
    struct addr_list leads;
    unsigned offers;
    bool vouched; /* at the destination */
};

/* The round's CHECKVERIFY as it went on from here, for leads that turn up later. */
struct kept_check {
    struct pair pair;
    bool relayed;
    struct aodv_addr only_to; /* if it is set */
    struct aodv_message msg;
};

/* A CHECKVERIFY that this node has sent or passed on. */
struct check {
    struct check_key {
        struct pair pair;
        uint32_t id;
    } key;
    struct addr_list sent_to;
    aodv_time at;
};

struct state {
    struct aodv_table *rounds, *kept_checks, *checks;
    bool relays_vouch;
    int64_t checks_sent, verified, unverified;
};

#define NO_FLOODS "reverse", "flooded replies leave no route to check"

static const char *configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_TABLE(ctx, state->rounds, struct round, pair, MAX_ROUNDS) &&
                   ENSURE_TABLE(ctx, state->kept_checks, struct kept_check, pair,
                                MAX_KEPT_CHECKS) &&
                   ENSURE_TABLE(ctx, state->checks, struct check, key, MAX_ROUNDS)
               ? NULL
               : OUT_OF_MEMORY;
}

static void forget_check(struct state *state, struct pair pair)
{
    struct kept_check *kept = aodv_table_get(state->kept_checks, &pair);

    if (kept)
        aodv_table_delete(state->kept_checks, kept);
}

static aodv_time round_lifetime(struct aodv_context *ctx)
{
    return aodv_wait(ctx, LEAST_ROUND_LIFETIME, aodv_self(ctx)->diameter);
}

static struct round *begin_round(struct aodv_context *ctx, struct pair pair)
{
    struct state *state = aodv_state(ctx);
    struct round *round = aodv_table_put(state->rounds, &pair);

    forget_check(state, pair);
    if (round)
        *round = (struct round){pair, aodv_now(ctx)};
    aodv_wake(ctx, aodv_now(ctx) + round_lifetime(ctx));
    return round;
}

static void timer(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    aodv_time too_old = aodv_now(ctx) - round_lifetime(ctx);
    struct round *round;
    struct check *check;

    while ((round = aodv_table_next(state->rounds, NULL)) && round->began <= too_old) {
        forget_check(state, round->pair);
        aodv_table_delete(state->rounds, round);
    }
    while ((check = aodv_table_next(state->checks, NULL)) && check->at <= too_old)
        aodv_table_delete(state->checks, check);
    if (round || check)
        aodv_wake(ctx, aodv_now(ctx) + AODV_SECOND);
}

static bool allows(struct aodv_addr only, struct aodv_addr neighbor)
{
    return !aodv_addr_is_set(only) || aodv_addr_equal(only, neighbor);
}

/*
 * Another node's check follows a route that is carrying data, unless it comes back along
 * that route. Else anyone could fetch a true VERIFY, and draw the traffic to itself with it.
 */
static struct aodv_addr settled_next_hop(const struct aodv_route *route,
                                         const struct aodv_message *check)
{
    return route && route->in_use && !route->doubted &&
                   !aodv_addr_equal(route->next_hop, check->from)
               ? route->next_hop
               : NO_ADDRESS;
}

static void send_check_to(struct aodv_context *ctx, const struct kept_check *kept,
                          struct aodv_addr lead)
{
    const struct state *state = aodv_state(ctx);
    struct check *record =
        aodv_table_get(state->checks, &(struct check_key){kept->pair, kept->msg.id});
    struct aodv_message check = kept->msg;

    if ((kept->relayed && aodv_addr_equal(lead, kept->msg.from)) || !allows(kept->only_to, lead))
        return;
    if (record)
        addr_list_add(&record->sent_to, lead);
    check.to = lead;
    check.reliable = true;
    aodv_send(ctx, &check, kept->relayed ? &kept->msg : NULL);
}

/* Sends a CHECKVERIFY along every lead that there is, and keeps it for those to come. */
static void spread_check(struct aodv_context *ctx, const struct aodv_message *msg, bool relayed)
{
    struct state *state = aodv_state(ctx);
    struct pair pair = {msg->origin, msg->dest};
    struct round *round = aodv_table_get(state->rounds, &pair);
    const struct aodv_route *route = aodv_route(ctx, pair.dest);

    /* From a node that answered from its table onward, the check follows the route. */
    if (!round)
        round = begin_round(ctx, pair);
    if (!round)
        return;

    struct aodv_addr only_to = relayed ? settled_next_hop(route, msg) : NO_ADDRESS;
    if (aodv_addr_is_set(only_to))
        round->leads.count = 0;
    if (round->leads.count == 0 && route && route->valid)
        addr_list_add(&round->leads, route->next_hop);

    struct kept_check *kept = aodv_table_put(state->kept_checks, &pair);
    struct check *check = aodv_table_put(state->checks, &(struct check_key){pair, msg->id});
    if (!kept || !check)
        return;
    check->at = aodv_now(ctx);
    *kept = (struct kept_check){pair, relayed, only_to, *msg};
    for (size_t i = 0; i < round->leads.count; i++)
        send_check_to(ctx, kept, round->leads.addrs[i]);
}

static void start_check(struct aodv_context *ctx, struct pair pair)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_search *search = aodv_search(ctx, pair.origin, pair.dest);
    struct aodv_message check;

    if (!search)
        return;
    aodv_compose(ctx, &check, AODV_RREQ);
    check.ttl = (uint8_t)aodv_self(ctx)->diameter;
    check.flags = AODV_RREQ_DEST_ONLY | (search->has_seq ? 0 : AODV_RREQ_UNKNOWN_SEQ);
    check.dest = pair.dest;
    check.dest_seq = search->seq;
    aodv_ext_set(&check, EXT_CHECK_VERIFY, &(uint8_t){0}, 1);
    state->checks_sent++;
    spread_check(ctx, &check, false);
}

static void send_offer(struct aodv_context *ctx, struct pair pair, unsigned hops)
{
    const struct aodv_route *back = aodv_route(ctx, pair.origin);
    struct aodv_message offer;

    if (!back || !back->valid)
        return;
    aodv_compose(ctx, &offer, MSG_OFFER);
    offer.to = back->next_hop;
    offer.reliable = true;
    offer.hops = (uint8_t)MIN(hops, aodv_self(ctx)->diameter);
    offer.dest = pair.dest;
    ext_set_addr(&offer, EXT_SEARCHER, pair.origin);
    aodv_send(ctx, &offer, NULL);
}

/* A VOUCH goes along every lead, like a check, or else along the route. */
static void spread_vouch(struct aodv_context *ctx, struct pair pair, const struct aodv_message *msg,
                         bool relayed)
{
    const struct state *state = aodv_state(ctx);
    const struct round *round = aodv_table_get(state->rounds, &pair);
    const struct aodv_route *route = aodv_route(ctx, pair.dest);
    struct addr_list leads = round ? round->leads : (struct addr_list){0};

    if (leads.count == 0 && route && route->valid)
        addr_list_add(&leads, route->next_hop);
    for (size_t i = 0; i < leads.count; i++) {
        struct aodv_message next = *msg;

        if (relayed)
            aodv_relay(&next, msg);
        next.to = leads.addrs[i];
        next.reliable = true;
        if (!relayed || !aodv_addr_equal(next.to, msg->from))
            aodv_send(ctx, &next, relayed ? msg : NULL);
    }
}

static void vouch(struct aodv_context *ctx, struct pair pair)
{
    const struct state *state = aodv_state(ctx);
    struct aodv_message msg;

    if (!state->relays_vouch || aodv_owns(ctx, pair.origin))
        return;
    aodv_compose(ctx, &msg, MSG_VOUCH);
    msg.ttl = (uint8_t)aodv_self(ctx)->diameter;
    msg.dest = pair.dest;
    ext_set_addr(&msg, EXT_SEARCHER, pair.origin);
    spread_vouch(ctx, pair, &msg, false);
}

static void take_vouch(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    struct pair pair = {ext_addr(msg, EXT_SEARCHER), msg->dest};
    struct check_key key = {{msg->origin, msg->dest}, msg->id};
    struct check *copy =
        aodv_table_get(state->checks, &key) ? NULL : aodv_table_put(state->checks, &key);

    if (!copy)
        return;
    copy->at = aodv_now(ctx);
    aodv_wake(ctx, copy->at + round_lifetime(ctx));

    struct round *round = aodv_owns(ctx, pair.dest) ? begin_round(ctx, pair) : NULL;
    if (round)
        round->vouched = true;
    else if (msg->ttl > 1)
        spread_vouch(ctx, pair, msg, true);
}

/* A check that comes straight from its originator has had no relay. */
static bool lacks_vouch(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    const struct round *round =
        aodv_table_get(state->rounds, &(struct pair){msg->origin, msg->dest});

    return state->relays_vouch && msg->kind == AODV_KIND_REQUEST &&
           ext_present(msg, EXT_CHECK_VERIFY) && aodv_owns(ctx, msg->dest) &&
           !aodv_addr_equal(msg->origin, msg->from) && !(round && round->vouched);
}

/* Returns the round if the lead is new, and the round's CHECKVERIFY has not come by yet. */
static struct round *add_lead(struct aodv_context *ctx, struct pair pair, struct aodv_addr neighbor)
{
    const struct state *state = aodv_state(ctx);
    struct round *round = aodv_table_get(state->rounds, &pair);
    const struct kept_check *kept = aodv_table_get(state->kept_checks, &pair);

    if (!round || addr_list_has(&round->leads, neighbor))
        return NULL;
    addr_list_add(&round->leads, neighbor);
    if (kept)
        send_check_to(ctx, kept, neighbor);
    return kept ? NULL : round;
}

/* The paper checks every reply by itself. A forger answers checks too, so there must be a limit. */
static struct round *add_lead_to_check(struct aodv_context *ctx, struct pair pair,
                                       const struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    struct round *round = aodv_table_get(state->rounds, &pair);

    if (!round || (msg->type != MSG_OFFER && addr_list_has(&round->leads, msg->from)))
        return NULL;
    addr_list_add(&round->leads, msg->from);
    return round;
}

static void follow_up(struct aodv_context *ctx, struct pair pair, const struct aodv_message *msg)
{
    bool literal = aodv_self(ctx)->literal;
    struct round *round =
        literal ? add_lead_to_check(ctx, pair, msg) : add_lead(ctx, pair, msg->from);
    unsigned hops = msg->hops + 1U;

    if (!round || round->offers >= (literal ? ADDR_LIST_SIZE : 1))
        return;
    round->offers++;
    vouch(ctx, pair);
    if (!aodv_owns(ctx, pair.origin)) {
        send_offer(ctx, pair, hops);
        return;
    }
    start_check(ctx, pair);
    /* The check is acknowledged at each hop, which doubles its time on a shared channel. */
    aodv_discovery_wait(ctx, pair.dest, aodv_wait(ctx, 0, 2 * (hops + 1)));
}

static enum aodv_verdict judge_reply(struct aodv_context *ctx, const struct aodv_message *reply)
{
    struct state *state = aodv_state(ctx);
    struct check_key key = {{reply->origin, reply->dest}};
    const struct check *check =
        ext_u32(reply, EXT_VERIFY, &key.id) ? aodv_table_get(state->checks, &key) : NULL;

    if (check && (addr_list_has(&check->sent_to, reply->from) || !is_secondhand_reply(reply))) {
        state->verified++;
        return aodv_because(ctx, AODV_ACCEPT, "the destination's VERIFY");
    }
    if (reply->type != AODV_RREP && (aodv_traits(ctx, reply) & AODV_TRAIT_DESTINATIONS_WORD))
        return aodv_because(ctx, AODV_ACCEPT, "the destination's flooded reply");
    if (!is_judged_reply(ctx, reply)) {
        add_lead(ctx, key.pair, reply->from);
        vouch(ctx, key.pair);
        return aodv_because(ctx, AODV_ACCEPT, "from the destination itself");
    }
    state->unverified++;
    follow_up(ctx, key.pair, reply);
    return aodv_because(ctx, AODV_DOUBT, "not verified yet");
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    if (msg->type == MSG_OFFER)
        follow_up(ctx, (struct pair){ext_addr(msg, EXT_SEARCHER), msg->dest}, msg);
    if (msg->type == MSG_VOUCH)
        take_vouch(ctx, msg);
    if (lacks_vouch(ctx, msg))
        return AODV_DROP;
    return msg->kind == AODV_KIND_REPLY ? judge_reply(ctx, msg) : AODV_ACCEPT;
}

static bool send_request(struct aodv_context *ctx, struct aodv_message *request,
                         const struct aodv_message *relayed)
{
    /* CHECKVERIFY gives the destination its route back. */
    if (!relayed)
        request->flags &= (uint8_t)~AODV_RREQ_GRATUITOUS;
    if (!is_broadcast_request(request))
        return true;
    if (ext_present(request, EXT_CHECK_VERIFY)) {
        spread_check(ctx, request, true);
        return false;
    }
    begin_round(ctx, (struct pair){request->origin, request->dest});
    return true;
}

/* The destination's reply to a CHECKVERIFY is the VERIFY. */
static void answer(struct aodv_context *ctx, struct aodv_message *reply,
                   const struct aodv_message *request)
{
    (void)ctx;
    if (ext_present(request, EXT_CHECK_VERIFY))
        ext_set_u32(reply, EXT_VERIFY, request->id);
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    if (msg->kind == AODV_KIND_REQUEST)
        return send_request(ctx, msg, relayed);
    if (msg->kind == AODV_KIND_REPLY && !relayed && !aodv_owns(ctx, msg->dest)) {
        begin_round(ctx, (struct pair){msg->origin, msg->dest});
        vouch(ctx, (struct pair){msg->origin, msg->dest});
    }
    return true;
}

/* Once there is a trusted route, later replies are not worth a check. A VERIFY alone does not show
 * this: it may be of no use. */
static void event(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct state *state = aodv_state(ctx);
    struct pair pair = {aodv_self(ctx)->addr, event->subject};
    struct round *round = aodv_table_get(state->rounds, &pair);

    if (event->type == AODV_EVENT_DISCOVERY_FOUND && event->verdict == AODV_ACCEPT && round) {
        forget_check(state, pair);
        aodv_table_delete(state->rounds, round);
    }
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "checks_sent", state->checks_sent);
    counter(sink, "verified", state->verified);
    counter(sink, "unverified", state->unverified);
}

static const char *configure_with_relays(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    state->relays_vouch = true;
    return configure(ctx);
}

#define SHARED_FIELDS                                                                              \
    .abi = AODV_POLICY_ABI, .state_size = sizeof(struct state), .receive = receive,                \
    .answer = answer, .send = send, .event = event, .timer = timer, .status = status,              \
    .tests_replies = true

const struct aodv_policy policy_verify = {
    .name = "verify",
    .summary = "Uses a route only when the destination has answered along it",
    .conflicts = (const char *const[]){NO_FLOODS, NULL},
    .messages = (const struct aodv_message_type[]){{MSG_OFFER}, {0}},
    .configure = configure,
    SHARED_FIELDS,
};

const struct aodv_policy policy_verify_relays = {
    .name = "verify-relays",
    .summary = "As verify, and each relay vouches for the route to the destination",
    .conflicts = (const char *const[]){NO_FLOODS, "verify", "it does all that verify does", NULL},
    .messages = (const struct aodv_message_type[]){{MSG_OFFER}, {MSG_VOUCH}, {0}},
    .configure = configure_with_relays,
    SHARED_FIELDS,
};
