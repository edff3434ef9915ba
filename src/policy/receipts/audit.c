#include "policy/receipts/receipts.h"

#include "wire/numbers.h"

#define MAX_FLOWS 4096
/* Enough for those of a hasty pace while a relay stalls. */
#define OPEN_REQUESTS 12
/* The pace on a new route, and while there is loss. */
#define HASTY_INTERVAL (250 * AODV_MS)
#define HASTY_REQUESTS 2
/* A flow with fewer packets than this in an interval is asked about less often. */
#define PACKETS_PER_RECEIPT 40
#define SLOW_FACTOR 4
/* Where airtime is scarce, requests are this many times as far apart as link checks. */
#define THRIFT_FACTOR 4
#define MISSES_TO_REDISCOVER 2
#define HASTY_MISSES 6
#define LEAST_HASTY_PACKETS 2
#define FLOW_MEMORY (2 * MINUTE)

/* This node's count as a request passed. */
struct mark {
    uint32_t id, sent;
    struct aodv_addr previous_hop, next_hop;
    aodv_time at;
    bool after_data; /* this node has sent some since the request before */
    enum { MARK_CLOSED, MARK_OPEN, MARK_OVERDUE } state;
};

struct flow {
    struct flow_key {
        struct aodv_addr source, dest;
    } key;
    struct mark marks[OPEN_REQUESTS];
    unsigned mark_count;
    bool has_base;
    struct mark base; /* of the last receipt */
    uint32_t base_arrived;
    aodv_time round_trip;         /* of its receipts; 0 before the first */
    aodv_time quickest, queueing; /* its least round trip, and what the last one took beyond that */
    unsigned hasty, misses;       /* at the source */
};

bool audit_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->flows, struct flow, key, MAX_FLOWS, FLOW_MEMORY);
}

static const struct mark *last_mark(const struct flow *flow)
{
    return flow->mark_count ? &flow->marks[(flow->mark_count - 1) % OPEN_REQUESTS] : NULL;
}

static uint32_t count(struct aodv_context *ctx, const struct flow *flow)
{
    return (uint32_t)aodv_flow_packets(ctx, flow->key.source, flow->key.dest);
}

static aodv_time patience(struct aodv_context *ctx, const struct flow *flow)
{
    return aodv_wait(ctx, MAX(HASTY_INTERVAL, 2 * flow->round_trip), aodv_self(ctx)->diameter / 2);
}

static void add_mark(struct aodv_context *ctx, struct flow *flow, struct mark mark)
{
    mark.at = aodv_now(ctx);
    mark.after_data = mark.sent != (last_mark(flow) ? last_mark(flow)->sent : 0);
    mark.state = MARK_OPEN;
    flow->marks[flow->mark_count++ % OPEN_REQUESTS] = mark;
    aodv_wake(ctx, mark.at + patience(ctx, flow));
}

static bool request_is_due(struct aodv_context *ctx, const struct flow *flow,
                           struct aodv_addr next_hop)
{
    const struct options *opt = aodv_options(ctx);
    const struct aodv_neighbor *link = aodv_neighbor(ctx, next_hop);
    const struct mark *last = last_mark(flow);
    aodv_time thrift = link ? link->thrift : 0;

    if (!last)
        return true;

    aodv_time since = aodv_now(ctx) - last->at;
    if (since >= MAX(SLOW_FACTOR * opt->interval, THRIFT_FACTOR * thrift))
        return true;
    /* The destination, or a relay, may be plain AODV. */
    if ((flow->misses > HASTY_MISSES && !expects_receipts(ctx, flow->key.dest)) ||
        since < MAX(MIN(HASTY_INTERVAL, opt->interval), flow->round_trip / 2))
        return false;

    uint32_t packets = count(ctx, flow) - last->sent;
    if (flow->hasty > 0 && since >= THRIFT_FACTOR / 2 * thrift)
        return packets >= LEAST_HASTY_PACKETS;
    return (flow->hasty > 0 || since >= opt->interval) && packets >= PACKETS_PER_RECEIPT;
}

void audit_traffic(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct state *state = aodv_state(ctx);
    struct flow_key key = {event->source, event->subject};
    struct flow *flow = event->hops > 1 ? aodv_table_put(state->flows, &key) : NULL;
    struct aodv_message request;

    if (!flow)
        return;

    const struct mark *last = last_mark(flow);
    if (!last || !aodv_addr_equal(last->next_hop, event->via)) {
        flow->hasty = HASTY_REQUESTS;
        flow->misses = 0;
    }
    if (!request_is_due(ctx, flow, event->via))
        return;
    flow->hasty -= flow->hasty > 0;
    aodv_compose(ctx, &request, MSG_RECEIPT_REQUEST);
    request.to = event->via;
    request.reliable = true;
    request.ttl = (uint8_t)aodv_self(ctx)->diameter;
    request.origin = key.source;
    request.dest = key.dest;
    state->requested++;
    add_mark(ctx, flow, (struct mark){request.id, count(ctx, flow), NO_ADDRESS, event->via});
    aodv_send(ctx, &request, NULL);
}

static void give_receipt(struct aodv_context *ctx, struct flow *flow,
                         const struct aodv_message *request)
{
    struct aodv_message receipt;

    aodv_compose(ctx, &receipt, MSG_RECEIPT);
    receipt.to = request->from;
    receipt.reliable = true;
    receipt.ttl = (uint8_t)aodv_self(ctx)->diameter;
    receipt.id = request->id;
    receipt.origin = request->dest;
    receipt.dest = request->origin;
    ext_set_u32(&receipt, EXT_RECEIPT, count(ctx, flow));
    aodv_send(ctx, &receipt, NULL);
}

static void receive_request(struct aodv_context *ctx, const struct aodv_message *request)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_route *route = aodv_route(ctx, request->dest);
    bool mine = aodv_owns(ctx, request->dest);
    struct aodv_message next;

    if (aodv_addr_equal(request->origin, aodv_self(ctx)->addr) ||
        (!mine && (!route || !route->valid || request->ttl <= 1)))
        return;

    struct flow *flow =
        aodv_table_put(state->flows, &(struct flow_key){request->origin, request->dest});
    if (!flow)
        return;
    if (mine) {
        give_receipt(ctx, flow, request);
        return;
    }
    relay_to(&next, request, route->next_hop);
    add_mark(ctx, flow, (struct mark){request->id, count(ctx, flow), request->from, next.to});
    aodv_send(ctx, &next, request);
}

/* Returns the longer of the waits in queues that this receipt and the one before it met. */
static aodv_time note_round_trip(struct flow *flow, aodv_time took)
{
    aodv_time before = flow->queueing;

    flow->quickest = flow->round_trip ? MIN(flow->quickest, took) : took;
    flow->queueing = took - flow->quickest;
    flow->round_trip += (took - flow->round_trip) / (flow->round_trip ? 4 : 1);
    return MAX(before, flow->queueing);
}

static void settle(struct aodv_context *ctx, struct flow *flow, const struct mark *mark,
                   uint32_t arrived)
{
    struct tally tally = {
        /* What was sent since the last receipt began on that receipt's route. So a dropper
         * gains nothing by breaking the route. */
        .next_hop = flow->has_base ? flow->base.next_hop : mark->next_hop,
        .previous_hop = mark->previous_hop,
        .began = flow->base.at,
        .span = mark->at - flow->base.at,
    };

    if (flow->has_base && tally.span <= 0)
        return;
    /*
     * A request that was held up, as by a stalled relay, finds packets at the destination that were
     * sent after it. They are credited to the next receipt, which would otherwise seem to lack
     * them.
     */
    uint32_t sent_since = count(ctx, flow) - mark->sent, early = sent_since;
    /* Else the destination has restarted its count. */
    if (flow->has_base && aodv_seq_ahead(arrived, flow->base_arrived) >= 0) {
        tally.sent = mark->sent - flow->base.sent;
        tally.arrived = arrived - flow->base_arrived;
        early = MIN(tally.arrived - MIN(tally.arrived, tally.sent), sent_since);
    }
    flow->has_base = true;
    flow->base = *mark;
    flow->base_arrived = arrived - MIN(early, arrived);
    tally.queueing = note_round_trip(flow, aodv_now(ctx) - mark->at);
    flow->misses = 0;
    if (evidence_weigh(ctx, flow->key.dest, tally))
        flow->hasty = HASTY_REQUESTS;
}

static void receive_receipt(struct aodv_context *ctx, const struct aodv_message *receipt)
{
    struct state *state = aodv_state(ctx);
    struct flow *flow =
        aodv_table_get(state->flows, &(struct flow_key){receipt->dest, receipt->origin});
    struct aodv_message next;
    uint32_t arrived;

    if (!flow || !ext_u32(receipt, EXT_RECEIPT, &arrived))
        return;
    for (struct mark *mark = flow->marks; mark < flow->marks + OPEN_REQUESTS; mark++) {
        if (mark->state == MARK_CLOSED || mark->id != receipt->id ||
            !aodv_addr_equal(mark->next_hop, receipt->from))
            continue;
        mark->state = MARK_CLOSED;
        state->received++;
        settle(ctx, flow, mark, arrived);
        if (aodv_addr_is_set(mark->previous_hop) && receipt->ttl > 1) {
            relay_to(&next, receipt, mark->previous_hop);
            aodv_send(ctx, &next, receipt);
        }
        return;
    }
}

void audit_receive(struct aodv_context *ctx, const struct aodv_message *msg)
{
    if (msg->type == MSG_RECEIPT_REQUEST)
        receive_request(ctx, msg);
    else
        receive_receipt(ctx, msg);
}

static void note_overdue(struct aodv_context *ctx, struct flow *flow, struct mark *mark)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_neighbor *link = aodv_neighbor(ctx, mark->next_hop);

    mark->state = MARK_OVERDUE;
    if (flow->has_base && flow->base.at > mark->at)
        return;
    state->missed++;
    flow->misses++;
    flow->hasty = HASTY_REQUESTS;
    /* Silence from one that never promised receipts proves nothing. But the route may have come
     * from a forged request, and a discovery will show. */
    if (aodv_owns(ctx, flow->key.source) && flow->misses % MISSES_TO_REDISCOVER == 1 &&
        flow->misses <= HASTY_MISSES && !flow->has_base && !expects_receipts(ctx, flow->key.dest))
        aodv_refresh(ctx, flow->key.dest);
    /* A request that follows no data is no evidence: anyone can make one, or bring a true one
     * from another route. And a next hop that answers nothing at all is the engine's concern. */
    if (mark->after_data && !(link && link->silent))
        evidence_missing(ctx, flow->key.dest, mark->next_hop, mark->at);
}

void audit_timer(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct flow, flow, state->flows) {
        for (struct mark *mark = flow->marks; mark < flow->marks + OPEN_REQUESTS; mark++) {
            if (mark->state != MARK_OPEN)
                continue;
            if (aodv_now(ctx) >= mark->at + patience(ctx, flow))
                note_overdue(ctx, flow, mark);
            else
                aodv_wake(ctx, mark->at + patience(ctx, flow));
        }
    }
}
