#include "policy/receipts/receipts.h"

#include "wire/numbers.h"

/* Requests that are further apart than this belong to different searches. */
#define SEARCH_MEMORY (3 * AODV_SECOND)
/* A way of answering gets this long to work before the other is tried. */
#define FAIR_TRIAL (500 * AODV_MS)
#define RETRIES_TO_FLOOD 2
/* Requests that come this soon after a flooded reply have crossed it. */
#define CROSSING (100 * AODV_MS)
/* An accusation that may rest on a stall is soon forgotten. */
#define UNSURE_MEMORY (10 * AODV_SECOND)
#define MAX_WEIGHT 20
/* A flag: the searcher gets nothing through, and has found no way around once. A node avoided by
 * mistake may be blocking that way, so only the searcher's own counts. */
#define REPLY_SECOND_TRY 0x40

/* With its accusation, what a node has seen itself outweighs all that two liars can say. */
static const unsigned avoidance_weights[] = {[AVOIDED_LOST_SOME] = 11, [AVOIDED_LOST_ALL] = 16};

/* A node that is looking for this one. */
struct searcher {
    struct searcher_key {
        struct aodv_addr origin, dest;
    } key;
    aodv_time asked_at, switched_at, flooded_at;
    unsigned ring, retries;
    bool flood, has_switched;
    uint32_t flooded_id; /* of the request at `flooded_at` */
    bool second_try;     /* that request repeats an accusation of total loss */
};

bool flooded_reply_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->searchers, struct searcher, key, MAX_DESTINATIONS,
                           SEARCH_MEMORY);
}

/* Whether the searcher shows that it has not had the last answer. */
static bool is_retry(struct aodv_context *ctx, const struct searcher *searcher,
                     const struct aodv_message *request)
{
    aodv_time since = aodv_now(ctx) - searcher->asked_at;

    if (!searcher->asked_at || since > SEARCH_MEMORY)
        return false;
    return !is_broadcast_request(request) || ext_present(request, AODV_EXT_INSISTENT) ||
           (request->ttl + request->hops > searcher->ring && since < FAIR_TRIAL);
}

/*
 * A relay can swallow a RREP, and one that does not run this policy drops a flooded reply.
 * So a search that goes on though it is answered gets the other kind of answer.
 */
static bool has_failed(struct aodv_context *ctx, const struct searcher *searcher,
                       const struct aodv_message *request)
{
    if (searcher->flood || searcher->has_switched)
        return aodv_now(ctx) - searcher->switched_at >=
               aodv_wait(ctx, FAIR_TRIAL, aodv_self(ctx)->diameter / 4);
    return searcher->retries >= RETRIES_TO_FLOOD || ext_present(request, AODV_EXT_INSISTENT);
}

static bool calls_for_flood(struct aodv_context *ctx, struct searcher *searcher,
                            const struct aodv_message *request)
{
    const struct state *state = aodv_state(ctx);

    if (!is_retry(ctx, searcher, request)) {
        *searcher = (struct searcher){searcher->key, .switched_at = aodv_now(ctx),
                                      .flood = state->heard.count > 0};
    } else if (is_broadcast_request(request)) {
        searcher->retries++;
        if (has_failed(ctx, searcher, request)) {
            searcher->flood = !searcher->flood;
            searcher->has_switched = true;
            searcher->switched_at = aodv_now(ctx);
        }
    }
    if (is_broadcast_request(request))
        searcher->ring = request->ttl + request->hops;
    searcher->asked_at = aodv_now(ctx);
    return searcher->flood;
}

static bool has_flag(const struct aodv_message *request, uint8_t flag)
{
    uint8_t accuser;

    return ext_u8(request, EXT_RECEIPT, &accuser) && (accuser & flag);
}

enum aodv_verdict flooded_reply_consider(struct aodv_context *ctx,
                                         const struct aodv_message *request)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct aodv_addr accused = accused_by_searcher(request);

    if (!aodv_owns(ctx, request->dest) || !ext_present(request, EXT_RECEIPT) ||
        aodv_seen(ctx, request))
        return AODV_ACCEPT;

    struct searcher *searcher =
        aodv_table_put(state->searchers, &(struct searcher_key){request->origin, request->dest});
    if (!searcher)
        return AODV_ACCEPT;
    searcher->second_try = false;
    accusations_expire(&state->heard, aodv_now(ctx));
    if (aodv_addr_is_set(accused))
        searcher->second_try =
            accusations_add(&state->heard,
                            (struct accusation){request->origin, accused,
                                                aodv_now(ctx) + (has_flag(request, ACCUSER_UNSURE)
                                                                     ? UNSURE_MEMORY
                                                                     : opt->avoid)}) &&
            has_flag(request, ACCUSER_LOST_ALL) && searcher->flooded_id != request->id;
    else if (searcher->flooded_at && aodv_now(ctx) - searcher->flooded_at < CROSSING)
        return AODV_DROP;
    else if (aodv_addr_equal(request->from, request->origin) ||
             !calls_for_flood(ctx, searcher, request))
        return AODV_ACCEPT;
    searcher->flooded_at = aodv_now(ctx);
    searcher->flooded_id = request->id;
    return AODV_ACCEPT;
}

void flooded_reply_make(struct aodv_context *ctx, struct aodv_message *reply,
                        const struct aodv_message *request)
{
    struct state *state = aodv_state(ctx);
    const struct searcher *searcher =
        aodv_table_get(state->searchers, &(struct searcher_key){request->origin, request->dest});

    if (!searcher || !searcher->flooded_at || searcher->flooded_id != request->id)
        return;
    state->floods++;
    /* Unless another policy has done it. */
    if (reply->type == AODV_RREP)
        turn_into_flood(ctx, reply, MSG_FLOODED_REPLY);
    reply->ttl = (uint8_t)aodv_self(ctx)->diameter;
    reply->flags |= AODV_REPLY_PAST_ORIGIN | (searcher->second_try ? REPLY_SECOND_TRY : 0);
    accusations_write(&state->heard, reply);
}

static bool is_accused(struct aodv_context *ctx, const struct aodv_message *reply,
                       struct aodv_addr neighbor)
{
    struct accusations list;

    accusations_read(&list, reply);
    return accusations_weight(&list, neighbor) > 0 ||
           avoidance_of(ctx, reply->dest, neighbor) != NOT_AVOIDED;
}

/* Else anyone could have a flood sent, and draw traffic to itself by passing it on fast. */
static bool may_move_route(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct aodv_route *route = aodv_route(ctx, reply->dest);

    if (!route || !route->in_use || route->doubted ||
        aodv_addr_equal(route->next_hop, reply->from) || !is_secondhand_reply(reply))
        return true;

    /* The copy from the hop in use may only be late, as on a busy host. */
    if (reply->postponed && !is_accused(ctx, reply, route->next_hop) &&
        !aodv_addr_equal(route->next_hop, reply->origin))
        return false;

    /* A next hop that searches has lost its route, and may have to go back through this node. */
    bool concerned =
        aodv_owns(ctx, reply->origin) || aodv_addr_equal(route->next_hop, reply->origin);
    return (concerned && aodv_search(ctx, reply->origin, reply->dest)) ||
           detour_is_welcome(ctx, reply->dest);
}

/* A copy that has waited may be a second gateway's, or an old one that a relay has sent again. */
static bool has_lost_race(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct aodv_route *route = aodv_route(ctx, reply->dest);

    if (reply->postponed && route && route->valid && !route->doubted &&
        !aodv_addr_equal(route->next_hop, reply->from) &&
        aodv_seq_ahead(reply->dest_seq, route->seq) <= 0)
        return true;
    /* A later copy with fewer hops may have come through the accused. */
    return aodv_seen(ctx, reply) && ext_present(reply, EXT_ACCUSATIONS);
}

static aodv_time handicap(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct options *opt = aodv_options(ctx);
    struct accusations list;

    if (!is_secondhand_reply(reply))
        return 0;
    accusations_read(&list, reply);

    unsigned weight = accusations_weight(&list, reply->from);
    if (!(reply->flags & REPLY_SECOND_TRY) || aodv_owns(ctx, reply->origin))
        weight += avoidance_weights[avoidance_of(ctx, reply->dest, reply->from)];
    return MIN(weight, MAX_WEIGHT) * aodv_wait(ctx, opt->handicap, 1);
}

enum aodv_verdict flooded_reply_judge(struct aodv_context *ctx, const struct aodv_message *reply)
{
    if (aodv_owns(ctx, reply->dest) || has_lost_race(ctx, reply))
        return aodv_because(ctx, AODV_DROP, "another copy came first");

    aodv_time wait = reply->postponed ? 0 : handicap(ctx, reply);
    if (wait > 0) {
        aodv_postpone(ctx, reply, wait);
        return aodv_because(ctx, AODV_DROP, "it waits, as data may have been lost this way");
    }
    if (!may_move_route(ctx, reply))
        return aodv_because(ctx, AODV_DROP, "the route in use loses no data");
    detour_answered(ctx, reply);
    return AODV_ACCEPT;
}
