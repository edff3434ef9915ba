/*
 * A relay can pass on requests quickly and swallow the RREPs, so that no route ever comes up and no
 * audit can begin. A destination that sees a discovery go on therefore floods its reply.
 */
#include "policy/receipts/receipts.h"

#include "wire/numbers.h"

/* Requests that are further apart than this belong to different searches. */
#define SEARCH_MEMORY (3 * AODV_SECOND)
/* A way of answering gets this long to work before the other is tried. */
#define FAIR_TRIAL (500 * AODV_MS)
#define RETRIES_TO_FLOOD 2
/* Requests that come this soon after a flooded reply have crossed it. */
#define CROSSING (100 * AODV_MS)

/* A node that is looking for this one. */
struct searcher {
    struct searcher_key {
        struct aodv_addr origin, dest;
    } key;
    aodv_time asked_at, switched_at, flooded_at;
    unsigned ring, retries;
    bool flood, has_switched;
    uint32_t flooded_id; /* of the request at `flooded_at` */
};

bool flooded_reply_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->discoveries, struct searcher, key, MAX_DESTINATIONS,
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
    if (!is_retry(ctx, searcher, request)) {
        *searcher = (struct searcher){searcher->key, .switched_at = aodv_now(ctx),
                                      .flood = released_has_accusations(ctx)};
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

enum aodv_verdict flooded_reply_consider(struct aodv_context *ctx,
                                         const struct aodv_message *request)
{
    struct state *state = aodv_state(ctx);

    if (!aodv_owns(ctx, request->dest) || !ext_present(request, EXT_RECEIPT) ||
        aodv_seen(ctx, request))
        return AODV_ACCEPT;

    struct searcher *searcher =
        aodv_table_put(state->discoveries, &(struct searcher_key){request->origin, request->dest});
    if (!searcher)
        return AODV_ACCEPT;
    if (!released_accuses(request)) {
        if (searcher->flooded_at && aodv_now(ctx) - searcher->flooded_at < CROSSING)
            return AODV_DROP;
        if (aodv_addr_equal(request->from, request->origin) ||
            !calls_for_flood(ctx, searcher, request))
            return AODV_ACCEPT;
    }
    searcher->flooded_at = aodv_now(ctx);
    searcher->flooded_id = request->id;
    return AODV_ACCEPT;
}

void flooded_reply_make(struct aodv_context *ctx, struct aodv_message *reply,
                        const struct aodv_message *request)
{
    struct state *state = aodv_state(ctx);
    const struct searcher *searcher =
        aodv_table_get(state->discoveries, &(struct searcher_key){request->origin, request->dest});

    if (!searcher || !searcher->flooded_at || searcher->flooded_id != request->id)
        return;
    state->floods++;
    /* Unless another policy has done it. */
    if (reply->type == AODV_RREP)
        turn_into_flood(ctx, reply, MSG_FLOODED_REPLY);
    reply->ttl = (uint8_t)aodv_self(ctx)->diameter;
    reply->flags |= AODV_REPLY_PAST_ORIGIN;
}

/* Else anyone could have a flood sent, and draw traffic to itself by passing it on fast. */
static bool may_move_route(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct aodv_route *route = aodv_route(ctx, reply->dest);

    if (!route || !route->in_use || route->doubted ||
        aodv_addr_equal(route->next_hop, reply->from) || !is_secondhand_reply(reply))
        return true;

    /* The copy from the hop in use may only be late, as on a busy host. */
    if (reply->postponed && !released_handicap(ctx, reply, route->next_hop) &&
        !aodv_addr_equal(route->next_hop, reply->origin))
        return false;

    /* A next hop that searches has lost its route, and may have to go back through this node. */
    bool concerned =
        aodv_owns(ctx, reply->origin) || aodv_addr_equal(route->next_hop, reply->origin);
    return (concerned && aodv_search(ctx, reply->origin, reply->dest)) ||
           released_sees_loss(ctx, reply->dest);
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

enum aodv_verdict flooded_reply_judge(struct aodv_context *ctx, const struct aodv_message *reply)
{
    if (aodv_owns(ctx, reply->dest) || has_lost_race(ctx, reply))
        return aodv_because(ctx, AODV_DROP, "another copy came first");

    aodv_time wait = reply->postponed ? 0 : released_handicap(ctx, reply, reply->from);
    if (wait > 0) {
        aodv_postpone(ctx, reply, wait);
        return aodv_because(ctx, AODV_DROP, "it waits, as data may have been lost this way");
    }
    if (!may_move_route(ctx, reply))
        return aodv_because(ctx, AODV_DROP, "the route in use loses no data");
    return AODV_ACCEPT;
}
