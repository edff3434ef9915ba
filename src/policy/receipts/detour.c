#include "policy/receipts/receipts.h"

#include "wire/numbers.h"

#define WAIT_PER_HOP (30 * AODV_MS)
/* A dropper can pretend to be looking for a detour, so others wait for one only so often. */
#define DEFERRALS_TO_ONE 2
#define ATTEMPTS 2
#define FIRST_REST (500 * AODV_MS) /* for each hop to the destination */
/* A request for a detour is answered within this time. */
#define ANSWER_WAIT AODV_SECOND

/* Those nearer the destination know better where the loss is, so they get to act first. */
void detour_plan(struct aodv_context *ctx, struct destination *dest, struct suspect *suspect)
{
    const struct aodv_route *route = aodv_route(ctx, dest->addr);

    /* The engine may have had no memory for the search, and so has reported no end to it. */
    if (aodv_now(ctx) - dest->sought_at > MINUTE)
        dest->attempt = 0;
    if (!route || suspect->act_at || dest->attempt || aodv_now(ctx) < dest->rest_until ||
        aodv_addr_equal(suspect->neighbor, dest->addr))
        return;
    suspect->act_at = aodv_now(ctx) + route->hops * aodv_wait(ctx, WAIT_PER_HOP, 2);
    aodv_wake(ctx, suspect->act_at);
}

static void seek_detour(struct aodv_context *ctx, struct destination *dest)
{
    dest->attempt++;
    dest->sought_at = aodv_now(ctx);
    aodv_refresh(ctx, dest->addr);
}

static void blame(struct aodv_context *ctx, const struct destination *dest,
                  const struct suspect *suspect, const char *why)
{
    const struct options *opt = aodv_options(ctx);

    aodv_report_avoiding(ctx, suspect->neighbor, dest->addr, opt->avoid, why);
}

/* A relay further on that has stalled holds receipts back, just as a dropper may. So the traffic
 * moves at once, but no one is blamed unless the receipts stay away for longer than a stall. */
void detour_accuse(struct aodv_context *ctx, struct destination *dest, struct suspect *suspect,
                   const char *why)
{
    const struct options *opt = aodv_options(ctx);
    aodv_time blame_at = suspect->blame_at;

    if (why)
        blame(ctx, dest, suspect, why);
    else if (!blame_at)
        blame_at = aodv_now(ctx) + aodv_wait(ctx, AODV_LONGEST_STALL, aodv_self(ctx)->diameter / 2);
    *suspect =
        (struct suspect){.neighbor = suspect->neighbor,
                         .delivers = suspect->delivers && suspect->missing < MISSING_RECEIPTS,
                         .seen_at = aodv_now(ctx),
                         .avoid_until = aodv_now(ctx) + opt->avoid,
                         .blame_at = why ? 0 : blame_at};
    if (suspect->blame_at)
        aodv_wake(ctx, suspect->blame_at);
    dest->accused = suspect->neighbor;
    seek_detour(ctx, dest);
}

static void act(struct aodv_context *ctx, struct destination *dest, struct suspect *suspect)
{
    if (suspect == current_suspect(ctx, dest) && !dest->attempt)
        detour_accuse(ctx, dest, suspect,
                      suspect->missing >= MISSING_RECEIPTS ? NULL
                                                           : "receipts show unexplained loss");
}

static bool is_unsure(struct destination *dest)
{
    const struct suspect *accused = suspect_get(dest, dest->accused);

    return accused && accused->blame_at;
}

/* Whether a time that is set has come; it is then unset. */
static bool has_come(struct aodv_context *ctx, aodv_time *when)
{
    if (*when > aodv_now(ctx))
        aodv_wake(ctx, *when);
    if (!*when || *when > aodv_now(ctx))
        return false;
    *when = 0;
    return true;
}

void detour_timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct destination, dest, state->destinations) {
        for (struct suspect *suspect = dest->suspects; suspect < dest->suspects + MAX_SUSPECTS;
             suspect++) {
            if (has_come(ctx, &suspect->blame_at))
                blame(ctx, dest, suspect, "receipts do not come back");
            if (has_come(ctx, &suspect->act_at))
                act(ctx, dest, suspect);
        }
    }
}

/* The nearest node rests the least, so that it is alone when it tries again. */
static void rest(struct aodv_context *ctx, struct destination *dest, unsigned hops)
{
    if (aodv_now(ctx) - dest->rest_until > LONGEST_REST)
        dest->rest_period = 0;
    dest->rest_period = MIN(MAX(2 * dest->rest_period, FIRST_REST), LONGEST_REST);
    dest->rest_until = aodv_now(ctx) + MIN(dest->rest_period * hops, LONGEST_REST);
}

/* Nothing gets through now, and a hop that was left earlier may have found a way of its own. */
static void pardon_oldest(struct aodv_context *ctx, struct destination *dest)
{
    struct suspect *oldest = NULL;

    for (struct suspect *other = dest->suspects; other < dest->suspects + MAX_SUSPECTS; other++)
        if (other->avoid_until > aodv_now(ctx) &&
            !aodv_addr_equal(other->neighbor, dest->accused) &&
            (!oldest || other->avoid_until < oldest->avoid_until))
            oldest = other;
    if (oldest)
        oldest->avoid_until = 0;
}

static void search_ended(struct aodv_context *ctx, struct destination *dest)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_route *route = aodv_route(ctx, dest->addr);
    bool valid = route && route->valid;
    bool still_there = valid && avoidance_of(ctx, dest->addr, route->next_hop) != NOT_AVOIDED;

    /* A flood may have been lost on the way around. */
    if (still_there && dest->attempt < ATTEMPTS) {
        if (aodv_addr_equal(route->next_hop, dest->accused) &&
            avoidance_of(ctx, dest->addr, dest->accused) == AVOIDED_LOST_ALL)
            pardon_oldest(ctx, dest);
        seek_detour(ctx, dest);
        return;
    }

    bool was_hard = dest->attempt > 1;
    dest->attempt = 0;
    if (!valid)
        return;
    ++*(still_there ? &state->no_detour : &state->detours);
    if (still_there && !is_unsure(dest))
        aodv_log(ctx, "no way to %s around %s; keeping the route", AODV_ADDR_TEXT(dest->addr),
                 AODV_ADDR_TEXT(route->next_hop));
    /* Where all links are poor, moving again and again would only make it worse. */
    if (was_hard || avoidance_of(ctx, dest->addr, dest->accused) == AVOIDED_LOST_SOME)
        rest(ctx, dest, route->hops);
}

void detour_event(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct destination *dest = destination_get(ctx, event->subject);

    if (dest && dest->attempt &&
        (event->type == AODV_EVENT_DISCOVERY_FOUND || event->type == AODV_EVENT_DISCOVERY_FAILED))
        search_ended(ctx, dest);
}

static bool shows_loss(const struct suspect *suspect)
{
    return suspect && (suspect->excess > 0 || suspect->missing > 0);
}

bool detour_is_welcome(struct aodv_context *ctx, struct aodv_addr addr)
{
    struct destination *dest = destination_get(ctx, addr);

    return dest && (dest->attempt || aodv_now(ctx) < dest->seeker_until ||
                    shows_loss(current_suspect(ctx, dest)));
}

/* If the new route loses data too, its nearest hop must again be the first to act. */
static void judge_afresh(struct aodv_context *ctx, struct destination *dest)
{
    struct suspect *suspect = current_suspect(ctx, dest);

    dest->judged_since = aodv_now(ctx);
    if (!suspect)
        return;
    suspect->act_at = 0;
    suspect->excess = 0;
    suspect->lossy = suspect->missing = 0;
}

static bool is_nearer(struct aodv_context *ctx, const struct aodv_message *request)
{
    const struct aodv_route *route = aodv_route(ctx, request->dest);
    uint8_t accuser;

    return route && ext_u8(request, EXT_RECEIPT, &accuser) &&
           (accuser & ACCUSER_HOPS) < route->hops;
}

static bool may_defer(const struct destination *dest, struct aodv_addr accuser)
{
    unsigned times = 0;

    for (unsigned i = 0; i < dest->deferrals; i++)
        times += aodv_addr_equal(dest->deferred_to[i], accuser);
    return times < DEFERRALS_TO_ONE && dest->deferrals < MAX_DEFERRALS;
}

/* Another node is seeking a detour. If it is further on, it knows better where the loss is. */
static void hear_of_detour(struct aodv_context *ctx, struct destination *dest,
                           const struct aodv_message *request)
{
    struct suspect *suspect = current_suspect(ctx, dest);

    if (!shows_loss(suspect) || dest->attempt)
        return;
    dest->seeker = request->origin;
    dest->seeker_until = aodv_now(ctx) + aodv_wait(ctx, ANSWER_WAIT, aodv_self(ctx)->diameter / 2);
    dest->deferring = is_nearer(ctx, request) && may_defer(dest, request->origin);
    if (!dest->deferring)
        return;
    dest->deferred_to[dest->deferrals++] = request->origin;
    judge_afresh(ctx, dest);
}

void detour_answered(struct aodv_context *ctx, const struct aodv_message *reply)
{
    struct destination *dest = destination_get(ctx, reply->dest);
    const struct aodv_route *route = aodv_route(ctx, reply->dest);

    if (!dest)
        return;
    if (route && route->valid && !aodv_addr_equal(route->next_hop, reply->from))
        dest->judged_since = aodv_now(ctx);
    if (!aodv_addr_equal(reply->origin, dest->seeker) || aodv_now(ctx) >= dest->seeker_until)
        return;
    dest->seeker_until = 0;
    if (dest->deferring)
        judge_afresh(ctx, dest);
}

enum aodv_verdict detour_judge(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct aodv_addr subject = msg->kind == AODV_KIND_REPLY ? msg->dest : msg->origin;
    const struct aodv_route *route = aodv_route(ctx, subject);
    struct destination *dest = destination_get(ctx, msg->dest);
    /* An accomplice can hand it an answer, which would end the search for a way around it. */
    bool seeking = dest && dest->attempt && msg->kind == AODV_KIND_REPLY;

    if (route && route->valid && (seeking || !aodv_addr_equal(route->next_hop, msg->from)) &&
        avoidance_of(ctx, subject, msg->from) != NOT_AVOIDED)
        return aodv_because(ctx, AODV_DROP, "data was lost this way");
    if (dest && is_broadcast_request(msg) && aodv_addr_is_set(accused_by_searcher(msg)) &&
        !aodv_seen(ctx, msg))
        hear_of_detour(ctx, dest, msg);
    return AODV_ACCEPT;
}

void detour_mark_request(struct aodv_context *ctx, struct aodv_message *request)
{
    struct destination *dest = destination_get(ctx, request->dest);
    const struct aodv_route *route = aodv_route(ctx, request->dest);

    if (!dest || !dest->attempt || !is_broadcast_request(request))
        return;

    uint8_t accuser = route ? (uint8_t)MIN(route->hops, ACCUSER_HOPS) : 0;
    if (avoidance_of(ctx, dest->addr, dest->accused) == AVOIDED_LOST_ALL)
        accuser |= ACCUSER_LOST_ALL;
    if (is_unsure(dest))
        accuser |= ACCUSER_UNSURE;
    aodv_ext_set(request, EXT_RECEIPT, &accuser, 1);
    request->flags |= AODV_RREQ_DEST_ONLY;
    accusations_write(&(struct accusations){{{request->origin, dest->accused}}, 1}, request);
}
