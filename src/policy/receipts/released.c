/*
 * All that nodes of release 0.1.0 need from this one. A flow whose path has such a node, or one of
 * whose ends takes no samples, is watched in this way too. It notices only plain dropping.
 *
 * The source asks along the route how many packets have arrived, and each hop compares the answer
 * with its own count. The hop nearest the loss accuses its next hop, in a request. The destination
 * floods its reply, with the accusations. A copy from a node that they name must wait, so the way
 * around wins if there is one.
 */
#include "policy/receipts/receipts.h"

#include "wire/numbers.h"

#include <math.h>

/* The byte of EXT_RECEIPT: on a request that accuses, and else on any request or reply. */
enum { ACCUSER_HOPS = 0x3f, ACCUSER_UNSURE = 0x40 };
enum { ANSWERS_AUDITS = 0x01 };

#define OPEN_REQUESTS 12
#define FLOW_MEMORY (2 * MINUTE)
#define HASTY_INTERVAL (250 * AODV_MS)
#define USUAL_INTERVAL AODV_SECOND
#define SLOW_FACTOR 4
#define PACKETS_PER_RECEIPT 40
#define LEAST_PACKETS 5
/* Counts are rough, as packets are under way while they are taken. */
#define LEAST_TOLERANCE 15
#define ROUGHNESS 2

/* A hop accuses when it has this many points against its next hop. A clean receipt takes one off.
 */
enum { POINTS_TO_ACCUSE = 6, POINTS_NONE_ARRIVED = 3, POINTS_FOR_LOSS = 2, POINTS_FOR_SILENCE = 2 };
#define WAIT_PER_HOP (30 * AODV_MS)
#define MAX_DEFERRALS 2
#define ANSWER_WAIT AODV_SECOND
#define LONGEST_REST (2 * MINUTE)

#define MAX_ACCUSATIONS 12
#define MAX_BY_ONE_ACCUSER 2
#define UNSURE_MEMORY (10 * AODV_SECOND)
/* Either of the two may be the liar, and what a node has seen itself outweighs what both say. */
enum { BLAME_ACCUSED = 3, BLAME_ACCUSER = 2, BLAME_SEEN = 16, MAX_BLAME = 20 };

struct count {
    struct flow_key flow;
    /* This node's count as each request passed. */
    struct count_mark {
        uint32_t id, sent;
        struct aodv_addr previous, next;
        aodv_time at, due;
        bool open, after_data;
    } marks[OPEN_REQUESTS], base;
    unsigned mark_count;
    uint32_t base_arrived;
    aodv_time round_trip;
};

struct destination {
    struct aodv_addr addr;
    enum promise promise;
    struct aodv_addr next_hop; /* that the points are against */
    unsigned points, deferrals;
    bool has_counted_loss; /* else receipts are only missing, and may be late */
    aodv_time judged_since, accuse_at, seeking_until, rest_until, rest_period;
    struct aodv_addr avoided;
    aodv_time avoid_until;
};

struct accusation {
    struct accusation_key {
        struct aodv_addr accuser, accused;
    } key;
    aodv_time expires;
};

bool released_configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->counts, struct count, flow, MAX_FLOWS, FLOW_MEMORY) &&
           ENSURE_EXPIRING(ctx, state->destinations, struct destination, addr, MAX_DESTINATIONS,
                           opt->avoid + LONGEST_REST) &&
           ENSURE_TABLE(ctx, state->accusations, struct accusation, key,
                        MIN(MAX_ACCUSATIONS, UINT8_MAX / 2 / aodv_self(ctx)->addr_size));
}

static struct destination *destination_get(struct aodv_context *ctx, struct aodv_addr addr)
{
    const struct state *state = aodv_state(ctx);

    return aodv_table_get(state->destinations, &addr);
}

enum promise released_promise_of(struct aodv_context *ctx, struct aodv_addr addr)
{
    const struct destination *dest = destination_get(ctx, addr);

    return dest ? dest->promise : PROMISE_NONE;
}

bool released_sees_loss(struct aodv_context *ctx, struct aodv_addr addr)
{
    const struct destination *dest = destination_get(ctx, addr);

    return dest && (dest->points > 0 || aodv_now(ctx) < dest->seeking_until);
}

/* Judging the next hop */

static void judge_afresh(struct aodv_context *ctx, struct destination *dest)
{
    dest->points = 0;
    dest->accuse_at = 0;
    dest->has_counted_loss = false;
    dest->judged_since = aodv_now(ctx);
}

/* Those nearer the destination know better where the loss is, so they get to act first. */
static void add_points(struct aodv_context *ctx, struct aodv_addr addr,
                       const struct count_mark *since, unsigned points, bool counted)
{
    struct state *state = aodv_state(ctx);
    struct destination *dest = aodv_table_put(state->destinations, &addr);
    const struct aodv_route *route = aodv_route(ctx, addr);

    if (!dest || !route || since->at < dest->judged_since || aodv_addr_equal(since->next, addr))
        return;
    if (!aodv_addr_equal(dest->next_hop, since->next))
        dest->points = 0;
    dest->next_hop = since->next;
    if (points == 0 && !dest->has_counted_loss)
        dest->points = 0;
    dest->points = MIN(points ? dest->points + points : MAX(dest->points, 1) - 1, POINTS_TO_ACCUSE);
    dest->has_counted_loss = dest->points > 0 && (dest->has_counted_loss || counted);
    if (dest->points == 0)
        dest->deferrals = 0;
    if (dest->points < POINTS_TO_ACCUSE)
        dest->accuse_at = 0;
    else if (!dest->accuse_at && aodv_now(ctx) >= dest->rest_until)
        dest->accuse_at = aodv_now(ctx) + route->hops * aodv_wait(ctx, WAIT_PER_HOP, 2);
    has_come(ctx, &dest->accuse_at);
}

static void seek_detour(struct aodv_context *ctx, struct destination *dest)
{
    dest->seeking_until = aodv_now(ctx) + aodv_wait(ctx, ANSWER_WAIT, aodv_self(ctx)->diameter / 2);
}

#define LOSS_MEMORY (20 * AODV_SECOND)

static void accuse(struct aodv_context *ctx, struct destination *dest)
{
    const struct options *opt = aodv_options(ctx);
    bool sure = dest->has_counted_loss;

    if (sure) {
        aodv_report_avoiding(ctx, dest->next_hop, dest->addr, opt->avoid,
                             "receipts show unexplained loss");
        aodv_note_finding(ctx, &(struct aodv_finding){AODV_FINDING_LOSS, dest->addr, LOSS_MEMORY},
                          "is lost on the way");
    }
    if (aodv_now(ctx) - dest->rest_until > LONGEST_REST)
        dest->rest_period = 0;
    dest->rest_period = MIN(MAX(2 * dest->rest_period, ANSWER_WAIT), LONGEST_REST);
    dest->rest_until = aodv_now(ctx) + dest->rest_period;
    dest->avoided = dest->next_hop;
    dest->avoid_until = aodv_now(ctx) + (sure ? opt->avoid : UNSURE_MEMORY);
    judge_afresh(ctx, dest);
    seek_detour(ctx, dest);
    aodv_refresh(ctx, dest->addr);
}

/* Counts */

static uint32_t packets_of(struct aodv_context *ctx, const struct count *count)
{
    return (uint32_t)aodv_flow_packets(ctx, count->flow.source, count->flow.dest);
}

static const struct count_mark *last_mark(const struct count *count)
{
    return &count->marks[(count->mark_count + OPEN_REQUESTS - 1) % OPEN_REQUESTS];
}

static void send_request(struct aodv_context *ctx, struct count *count,
                         const struct aodv_message *request, const struct aodv_message *relayed)
{
    uint32_t sent = packets_of(ctx, count);
    aodv_time due = aodv_now(ctx) + aodv_wait(ctx, MAX(HASTY_INTERVAL, 2 * count->round_trip),
                                              aodv_self(ctx)->diameter / 2);
    struct count_mark mark = {
        request->id, sent, relayed ? relayed->from : NO_ADDRESS, request->to, aodv_now(ctx),
        due,         true, sent != last_mark(count)->sent};

    count->marks[count->mark_count++ % OPEN_REQUESTS] = mark;
    aodv_wake(ctx, due);
    aodv_send(ctx, request, relayed);
}

static bool request_is_due(struct aodv_context *ctx, const struct count *count,
                           struct aodv_addr next_hop)
{
    const struct destination *dest = destination_get(ctx, count->flow.dest);
    const struct aodv_neighbor *link = aodv_neighbor(ctx, next_hop);
    aodv_time thrift = link ? link->thrift : 0, since = aodv_now(ctx) - last_mark(count)->at;
    bool hasty = count->mark_count < 2 || (dest->points > 0 && aodv_now(ctx) >= dest->rest_until);

    if (count->mark_count == 0 || since >= SLOW_FACTOR * MAX(USUAL_INTERVAL, thrift))
        return true;
    if (since < MAX(hasty ? HASTY_INTERVAL : USUAL_INTERVAL, MAX(count->round_trip / 2, thrift)))
        return false;
    return packets_of(ctx, count) - last_mark(count)->sent >=
           (hasty ? LEAST_PACKETS : PACKETS_PER_RECEIPT);
}

/* A pinned flow has no hop count, and does not follow the routes that accusations move. */
void released_traffic(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct state *state = aodv_state(ctx);
    struct aodv_message request;

    if (event->hops < 2 || released_promise_of(ctx, event->subject) == PROMISE_NONE)
        return;

    struct count *count =
        aodv_table_put(state->counts, &(struct flow_key){event->source, event->subject});
    if (!count || !request_is_due(ctx, count, event->via))
        return;
    aodv_compose(ctx, &request, MSG_RECEIPT_REQUEST);
    request.to = event->via;
    request.reliable = true;
    request.ttl = (uint8_t)aodv_self(ctx)->diameter;
    request.origin = event->source;
    request.dest = event->subject;
    state->requested++;
    send_request(ctx, count, &request, NULL);
}

static void take_request(struct aodv_context *ctx, const struct aodv_message *request)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_route *route = aodv_route(ctx, request->dest);
    struct aodv_message msg;

    if (aodv_owns(ctx, request->dest)) {
        aodv_compose(ctx, &msg, MSG_RECEIPT);
        msg.to = request->from;
        msg.reliable = true;
        msg.ttl = (uint8_t)aodv_self(ctx)->diameter;
        msg.id = request->id;
        msg.origin = request->dest;
        msg.dest = request->origin;
        ext_set_u32(&msg, EXT_RECEIPT,
                    (uint32_t)aodv_flow_packets(ctx, request->origin, request->dest));
        aodv_send(ctx, &msg, NULL);
        return;
    }
    if (aodv_owns(ctx, request->origin) || !route || !route->valid || request->ttl <= 1)
        return;
    relay_to(&msg, request, route->next_hop);

    struct count *count =
        aodv_table_put(state->counts, &(struct flow_key){request->origin, request->dest});
    if (count)
        send_request(ctx, count, &msg, request);
}

/* The links ahead are excused for losing as much as the first, but there are taken to be few. */
static unsigned points_for(struct aodv_context *ctx, const struct count *count, uint32_t sent,
                           uint32_t arrived)
{
    enum { MOST_HOPS_EXCUSED = 6 };
    const struct options *opt = aodv_options(ctx);
    const struct aodv_neighbor *link = aodv_neighbor(ctx, count->base.next);
    const struct aodv_route *route = aodv_route(ctx, count->flow.dest);
    double share =
        pow(1 - (link ? link->loss : 0), MIN(route ? route->hops : 1, MOST_HOPS_EXCUSED)) *
        (double)(100 - MAX(opt->tolerance, LEAST_TOLERANCE)) / 100;

    if (arrived + ROUGHNESS >= sent * share)
        return 0;
    return arrived == 0 ? POINTS_NONE_ARRIVED : POINTS_FOR_LOSS;
}

static void compare_counts(struct aodv_context *ctx, struct count *count,
                           const struct count_mark *mark, uint32_t arrived)
{
    uint32_t sent = mark->sent - count->base.sent;
    /* Else the destination has restarted its count. */
    bool continues = count->base.at && aodv_seq_ahead(arrived, count->base_arrived) >= 0;

    count->round_trip += (aodv_now(ctx) - mark->at - count->round_trip) / 4;
    if (continues && (mark->at <= count->base.at || sent < LEAST_PACKETS))
        return;
    if (continues) {
        uint32_t fresh = arrived - count->base_arrived;
        unsigned points = points_for(ctx, count, sent, fresh);

        add_points(ctx, count->flow.dest, &count->base, points, true);
        /* A request that was held up finds packets that were sent after it. They belong to the
         * next.
         */
        arrived -= MIN(fresh - MIN(fresh, sent), packets_of(ctx, count) - mark->sent);
    } else {
        arrived -= MIN(arrived, packets_of(ctx, count) - mark->sent);
    }
    count->base = *mark;
    count->base_arrived = arrived;
}

static void take_receipt(struct aodv_context *ctx, const struct aodv_message *receipt)
{
    struct state *state = aodv_state(ctx);
    struct count *count =
        aodv_table_get(state->counts, &(struct flow_key){receipt->dest, receipt->origin});
    struct aodv_message next;
    uint32_t arrived;

    if (!count || !ext_u32(receipt, EXT_RECEIPT, &arrived))
        return;
    for (struct count_mark *mark = count->marks; mark < count->marks + OPEN_REQUESTS; mark++) {
        if (!mark->open || mark->id != receipt->id || !aodv_addr_equal(mark->next, receipt->from))
            continue;
        mark->open = false;
        mark->due = 0;
        state->received++;
        compare_counts(ctx, count, mark, arrived);
        if (aodv_addr_is_set(mark->previous) && receipt->ttl > 1) {
            relay_to(&next, receipt, mark->previous);
            aodv_send(ctx, &next, receipt);
        }
        return;
    }
}

/* A request that follows no data is no evidence, since anyone can make one. And a next hop that
 * answers nothing at all is the engine's concern. */
static void note_overdue(struct aodv_context *ctx, const struct count *count,
                         const struct count_mark *mark)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_neighbor *link = aodv_neighbor(ctx, mark->next);

    state->missed++;
    if (mark->after_data && mark->at > count->base.at && link && !link->silent &&
        released_promise_of(ctx, count->flow.dest) != PROMISE_NONE)
        add_points(ctx, count->flow.dest, mark, POINTS_FOR_SILENCE, false);
}

void released_timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct count, count, state->counts) {
        struct destination *dest = destination_get(ctx, count->flow.dest);

        for (struct count_mark *mark = count->marks; mark < count->marks + OPEN_REQUESTS; mark++)
            if (has_come(ctx, &mark->due))
                note_overdue(ctx, count, mark);
        if (dest && has_come(ctx, &dest->accuse_at))
            accuse(ctx, dest);
    }
}

/* Accusations */

/* The extension's accusation at this index; unset if there is none. */
static struct accusation_key accusation_in(const struct aodv_message *msg, size_t index)
{
    size_t size, each = aodv_message_addr_size(msg), at = 2 * index * each;
    const uint8_t *value = aodv_ext_get(msg, EXT_ACCUSATIONS, &size);

    if (at + 2 * each > size)
        return (struct accusation_key){0};
    return (struct accusation_key){aodv_addr_get(value + at, each),
                                   aodv_addr_get(value + at + each, each)};
}

static uint8_t *write_accusation(uint8_t *wire, struct accusation_key key)
{
    size_t each = aodv_addr_size(key.accuser);

    return aodv_addr_put(aodv_addr_put(wire, each, key.accuser), each, key.accused);
}

bool released_accuses(const struct aodv_message *request)
{
    return aodv_addr_equal(accusation_in(request, 0).accuser, request->origin);
}

bool released_has_accusations(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct accusation, accusation, state->accusations)
        if (accusation->expires < aodv_now(ctx))
            aodv_table_delete(state->accusations, accusation);
    return aodv_table_next(state->accusations, NULL);
}

/* A liar cannot push out what the others have said. */
static void keep_accusation(struct aodv_context *ctx, struct accusation_key key, uint8_t flags)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct accusation *oldest = NULL;
    size_t its = 0;

    AODV_TABLE_FOREACH(struct accusation, other, state->accusations)
        if (aodv_addr_equal(other->key.accuser, key.accuser) && its++ == 0)
            oldest = other;
    if (its == MAX_BY_ONE_ACCUSER && !aodv_table_get(state->accusations, &key))
        aodv_table_delete(state->accusations, oldest);

    struct accusation *accusation = aodv_table_put(state->accusations, &key);
    if (accusation)
        accusation->expires = aodv_now(ctx) + (flags & ACCUSER_UNSURE ? UNSURE_MEMORY : opt->avoid);
}

/* An accuser further on knows better where the loss is. But it may be the dropper, so this node
 * waits for it only so often. */
static void hear_accusation(struct aodv_context *ctx, const struct aodv_message *request,
                            uint8_t flags)
{
    struct destination *dest = destination_get(ctx, request->dest);
    const struct aodv_route *route = aodv_route(ctx, request->dest);

    if (aodv_owns(ctx, request->dest)) {
        keep_accusation(ctx, accusation_in(request, 0), flags);
    } else if (dest && dest->points > 0 && route && (flags & ACCUSER_HOPS) < route->hops &&
               dest->deferrals++ < MAX_DEFERRALS) {
        judge_afresh(ctx, dest);
        seek_detour(ctx, dest);
    }
}

static bool avoids(struct aodv_context *ctx, struct aodv_addr addr, struct aodv_addr neighbor)
{
    const struct destination *dest = destination_get(ctx, addr);

    return dest && aodv_now(ctx) < dest->avoid_until && aodv_addr_equal(dest->avoided, neighbor);
}

aodv_time released_handicap(struct aodv_context *ctx, const struct aodv_message *reply,
                            struct aodv_addr neighbor)
{
    const struct options *opt = aodv_options(ctx);
    /* Only in its own search: a hop that it once avoided by mistake may be another's one way
     * around. */
    unsigned blame =
        aodv_owns(ctx, reply->origin) && avoids(ctx, reply->dest, neighbor) ? BLAME_SEEN : 0;

    if (aodv_addr_equal(neighbor, reply->dest))
        return 0;
    for (size_t i = 0; i < MAX_ACCUSATIONS; i++) {
        struct accusation_key key = accusation_in(reply, i);

        blame += BLAME_ACCUSED * aodv_addr_equal(key.accused, neighbor) +
                 BLAME_ACCUSER * aodv_addr_equal(key.accuser, neighbor);
    }
    return MIN(blame, MAX_BLAME) * aodv_wait(ctx, opt->handicap, 1);
}

/* Plain AODV relays strip the promise, and would not pass on a receipt either. The byte of a
 * request that accuses has another meaning. */
static void note_promise(struct aodv_context *ctx, struct aodv_addr addr, bool accuses,
                         uint8_t byte)
{
    struct state *state = aodv_state(ctx);
    struct destination *dest = aodv_table_put(state->destinations, &addr);

    if (dest && (!accuses || dest->promise == PROMISE_NONE))
        dest->promise = !accuses && (byte & ANSWERS_AUDITS) ? PROMISE_AUDITS : PROMISE_COUNTS;
}

enum aodv_verdict released_receive(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct aodv_addr subject = msg->kind == AODV_KIND_REPLY ? msg->dest : msg->origin;
    bool accuses = is_broadcast_request(msg) && released_accuses(msg);
    uint8_t byte;

    if (msg->type == MSG_RECEIPT_REQUEST)
        take_request(ctx, msg);
    if (msg->type == MSG_RECEIPT)
        take_receipt(ctx, msg);
    if (msg->kind != AODV_KIND_REQUEST && msg->kind != AODV_KIND_REPLY)
        return AODV_ACCEPT;
    if (ext_u8(msg, EXT_RECEIPT, &byte)) {
        note_promise(ctx, subject, accuses, byte);
        if (accuses && !aodv_seen(ctx, msg))
            hear_accusation(ctx, msg, byte);
    }

    const struct aodv_route *route = aodv_route(ctx, subject);
    if (route && route->valid && !aodv_addr_equal(route->next_hop, msg->from) &&
        (msg->type == AODV_RREQ || msg->type == AODV_RREP) && avoids(ctx, subject, msg->from))
        return aodv_because(ctx, AODV_DROP, "data was lost this way");
    return AODV_ACCEPT;
}

void released_amend(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    const struct destination *dest = destination_get(ctx, msg->dest);
    const struct aodv_route *route = aodv_route(ctx, msg->dest);
    uint8_t byte = aodv_self(ctx)->takes_samples ? ANSWERS_AUDITS : 0;
    uint8_t list[UINT8_MAX], *end = list;

    if (is_broadcast_request(msg) && route && dest && aodv_now(ctx) < dest->seeking_until &&
        avoids(ctx, msg->dest, route->next_hop)) {
        byte = (uint8_t)MIN(route->hops, ACCUSER_HOPS) |
               (dest->avoid_until - aodv_now(ctx) <= UNSURE_MEMORY ? ACCUSER_UNSURE : 0);
        msg->flags |= AODV_RREQ_DEST_ONLY;
        end = write_accusation(end, (struct accusation_key){msg->origin, dest->avoided});
    }
    if (msg->kind == AODV_KIND_REPLY && (msg->flags & AODV_REPLY_PAST_ORIGIN) &&
        released_has_accusations(ctx))
        AODV_TABLE_FOREACH(const struct accusation, accusation, state->accusations)
            end = write_accusation(end, accusation->key);
    /* With no promise, no one compares this node's counts with its own. */
    if (!aodv_self(ctx)->miscounts || end > list)
        aodv_ext_set(msg, EXT_RECEIPT, &byte, 1);
    if (end > list)
        aodv_ext_set(msg, EXT_ACCUSATIONS, list, (size_t)(end - list));
}
