#include "core/protocol/discovery.h"

#include "base/rate.h"
#include "core/hooks/event_queue.h"
#include "core/hooks/policies.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/rerr.h"
#include "core/protocol/rreq_send.h"
#include "core/tables/findings.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"

/* The askers that are not hashes of packets. */
enum { ASKER_KNOWN_DESTINATION, ASKER_REFRESH, ASKER_EXTERNAL, ASKER_FIRST_HASHED };

/* A ring that would take longer than this saves too little to be worth the wait. */
#define LONGEST_RING (400 * AODV_MS)
/* A reply that is still doubted after a test is taken only after this many rounds. That allows for
 * a true reply, a test of it, and a relay that stalls for 2 s. One that no policy can test is often
 * a newcomer's, and waits for one round. */
#define ROUNDS_OF_PATIENCE 3
/* A neighbor that delays its echo can put off a doubted reply only so far. */
#define SLOWEST_BELIEVED_HOP (500 * AODV_MS)
/* How long a better reply gets after a doubted one, once the search is ready to take that. */
#define GRACE (250 * AODV_MS)
#define GRACE_HOPS 4
/* A way around a troubled link is seldom more than this many hops longer. */
#define REROUTE_EXTRA_HOPS 8
/* Long enough for a reply to be sent again on a few of its hops. */
#define MIN_REPAIR_WAIT (150 * AODV_MS)
/* A sender that was heard this lately is taken to be still sending. */
#define STEADY_TRAFFIC (250 * AODV_MS)
#define LONGEST_QUEUEING (30 * AODV_SECOND)
/* Rings are a luxury when fewer requests than this are left within the rate limit. */
#define REQUESTS_IN_RESERVE 3

#define ASKER_COUNT 64

/* The discoveries of those who share a hash; see aodv_packet.asker. */
struct asker {
    TAILQ_HEAD(discovery_queue, discovery) queue; /* those that wait for the rate limit */
    unsigned load;
};

struct discoveries {
    struct aodv_table table;
    struct asker askers[ASKER_COUNT];
    struct rate rate;
    struct timer turn;
};

static void on_timer(struct aodv_node *node, struct timer *timer);

struct discovery *discovery_find(const struct aodv_node *node, struct aodv_addr dest)
{
    return aodv_table_get(&node->discoveries->table, &dest);
}

bool discovery_is_running(const struct aodv_node *node, struct aodv_addr dest)
{
    return discovery_find(node, dest);
}

static bool keeps_route(enum discovery_purpose purpose)
{
    return purpose == DISCOVER_FRESHER || purpose == DISCOVER_REROUTE;
}

static void dequeue(struct discovery *discovery)
{
    if (discovery->queued)
        TAILQ_REMOVE(&discovery->asker->queue, discovery, in_queue);
    discovery->queued = false;
}

static void discovery_delete(struct aodv_node *node, struct discovery *discovery)
{
    dequeue(discovery);
    discovery->asker->load--;
    buffer_close(node, &discovery->buffer);
    timer_cancel(&node->timers, &discovery->timer);
    aodv_table_delete(&node->discoveries->table, discovery);
}

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->discoveries->table, sizeof(struct aodv_addr),
                    sizeof(struct discovery), MAX_DISCOVERIES);
}

static void stop(struct aodv_node *node)
{
    AODV_TABLE_FOREACH(struct discovery, discovery, &node->discoveries->table) {
        buffer_discard(node, &discovery->buffer, false);
        discovery_delete(node, discovery);
    }
    table_clear(&node->discoveries->table);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "open_discoveries", (int64_t)node->discoveries->table.count);
}

const struct module discoveries_module = {MODULE_STATE(discoveries), start, stop, gauges};

#define FAILURE_MEMORY (60 * AODV_SECOND)

static void succeed(struct aodv_node *node, struct discovery *discovery, struct route *route)
{
    bool detour = discovery->purpose == DISCOVER_REPAIR && discovery->hops_before &&
                  route->metric.hops > discovery->hops_before;

    event_report(node, &(struct aodv_event){.type = AODV_EVENT_DISCOVERY_FOUND,
                                            .subject = discovery->dest,
                                            .via = route->link.addr,
                                            .hops = route->metric.hops,
                                            .seq = route->seq,
                                            .verdict = route->doubted ? AODV_DOUBT : AODV_ACCEPT,
                                            .duration = node->now - discovery->started});
    buffer_release(node, &discovery->buffer);
    discovery_delete(node, discovery);
    if (detour)
        rerr_report_detour(node, route);
}

static void report_failure(struct aodv_node *node, const struct discovery *discovery,
                           const char *why)
{
    node->counters.discoveries_failed++;
    if (discovery->purpose != DISCOVER_REPAIR && !route_find_valid(node, discovery->dest))
        finding_note(
            node, &(struct aodv_finding){AODV_FINDING_UNREACHABLE, discovery->dest, FAILURE_MEMORY},
            NULL, why);
    event_report(node, &(struct aodv_event){.type = AODV_EVENT_DISCOVERY_FAILED,
                                            .subject = discovery->dest,
                                            .duration = node->now - discovery->started,
                                            .text = why});
}

static void fail(struct aodv_node *node, struct discovery *discovery, const char *why)
{
    struct route *route = route_find(node, discovery->dest);

    report_failure(node, discovery, why);
    if (discovery->purpose == DISCOVER_REPAIR && route && !route->via) {
        route->repairable_until = LONG_AGO;
        rerr_report(node, route);
    }
    buffer_discard(node, &discovery->buffer, true);
    discovery_delete(node, discovery);
}

static bool requests_are_scarce(const struct aodv_node *node)
{
    int64_t usable = node->params->rreq_ratelimit - REQUESTS_IN_RESERVE;

    return node->params->adaptive_timeouts &&
           (usable < 1 || rate_next(&node->discoveries->rate, usable) > node->now);
}

static bool is_flooding(const struct aodv_node *node, const struct discovery *discovery)
{
    return discovery->ttl == node->params->net_diameter;
}

/* RFC 3561 6.4 and 6.12 */
static int64_t next_ttl(const struct aodv_node *node, const struct discovery *discovery)
{
    const struct aodv_params *params = node->params;
    const struct route *route = route_find(node, discovery->dest);
    int64_t ttl = discovery->ttl + params->ttl_increment;

    if (discovery->purpose == DISCOVER_REPAIR && discovery->ttl == 0 && route && route->metric.hops)
        return MAX(MAX(route->metric.hops, params->min_repair_ttl), route->source_hops / 2) +
               params->local_add_ttl;
    /* A small ring might hold no one but the forger. */
    if (discovery->purpose != DISCOVER_ROUTE || requests_are_scarce(node) ||
        (route && route->doubted))
        return params->net_diameter;
    if (discovery->ttl == 0)
        ttl = route && route->metric.hops ? route->metric.hops + params->ttl_increment
                                          : params->ttl_start;
    else if (ttl > params->ttl_threshold)
        return params->net_diameter;
    if (params->adaptive_timeouts && (discovery->ttl || timing_is_measured(node)) &&
        timing_ring(node, (unsigned)ttl) > LONGEST_RING)
        return params->net_diameter;
    return ttl;
}

static bool has_requests_left(const struct aodv_node *node, const struct discovery *discovery)
{
    /* A repair that fails costs the packets that it holds, and on a busy channel a ring is easily
     * late. */
    if (discovery->purpose == DISCOVER_REPAIR && discovery->buffer.count > 0)
        return discovery->floods == 0;
    if (discovery->purpose != DISCOVER_ROUTE)
        return discovery->ttl == 0;
    return discovery->floods <= node->params->rreq_retries;
}

static bool ended_in_doubt_before(const struct aodv_node *node, const struct discovery *discovery)
{
    const struct route *route = route_find(node, discovery->dest);

    return route && route->doubted && !route->via;
}

static bool is_out_of_patience(const struct aodv_node *node, const struct discovery *discovery)
{
    return (discovery->ttl && node->now - discovery->started >= timing_round(node)) ||
           ended_in_doubt_before(node, discovery);
}

/* When the last request has had its time. This is worked out afresh each time, since the request's
 * own echo may show that hops are much faster or slower than was thought. */
static aodv_time retry_at(const struct aodv_node *node, const struct discovery *discovery)
{
    const struct route *route = route_find(node, discovery->dest);
    aodv_time wait = timing_ring(node, discovery->ttl);

    if (discovery->ttl == 0)
        wait = 0;
    else if (discovery->purpose == DISCOVER_REROUTE)
        wait = timing_wait(node, MIN_REPAIR_WAIT,
                           (route ? route->metric.hops : 0) + REROUTE_EXTRA_HOPS);
    else if (is_flooding(node, discovery))
        wait = timing_flood(node) << (discovery->floods - 1);
    else if (discovery->purpose == DISCOVER_REPAIR)
        wait = MAX(wait, MIN_REPAIR_WAIT);
    return MAX(discovery->asked_at + wait, discovery->waits_until);
}

/* When a doubted reply to the last request will do. A wait that ran out too soon would decide for
 * a forger, so it goes by the slowest neighbor, and not by the usual one. */
static aodv_time give_in_at(const struct aodv_node *node, const struct discovery *discovery)
{
    aodv_time hop_time = MAX(node->self.hop_time, discovery->slowest_hop);
    aodv_time rounds = policies_test_replies(node) ? ROUNDS_OF_PATIENCE : 1;
    aodv_time patience =
        ended_in_doubt_before(node, discovery) ? 0 : rounds * timing_round_at(node, hop_time);

    if (discovery->offered_at == AODV_NEVER || !discovery->insistent)
        return AODV_NEVER;
    return MAX(MAX(discovery->started + patience, discovery->offered_at) +
                   MAX(GRACE, 2 * GRACE_HOPS * hop_time),
               discovery->waits_until);
}

/* After the last request, the discovery lasts until it may give in. */
static void set_timer(struct aodv_node *node, struct discovery *discovery)
{
    aodv_time retry = retry_at(node, discovery), give_in = give_in_at(node, discovery);
    bool outlasts = give_in != AODV_NEVER && !has_requests_left(node, discovery);

    if (!discovery->queued)
        timer_set(&node->timers, &discovery->timer,
                  MAX(outlasts ? give_in : MIN(retry, give_in), node->now), on_timer);
}

static void send_request(struct aodv_node *node, struct discovery *discovery)
{
    bool out_of_patience = is_out_of_patience(node, discovery);

    discovery->ttl = (uint8_t)MIN(next_ttl(node, discovery), node->params->net_diameter);
    discovery->insistent = is_flooding(node, discovery) && out_of_patience;
    discovery->asked_at = node->now;
    discovery->offered_at = AODV_NEVER;
    discovery->floods += is_flooding(node, discovery);
    set_timer(node, discovery);
    rate_record(&node->discoveries->rate, node->now);
    rreq_originate(
        node, (struct rreq_wish){discovery->dest, discovery->ttl, keeps_route(discovery->purpose),
                                 discovery->purpose == DISCOVER_REROUTE, discovery->insistent});
}

/* The asker with the fewest discoveries goes first, so that a scan cannot crowd out the rest. */
static struct discovery *first_in_line(struct aodv_node *node)
{
    struct asker *best = NULL;

    for (struct asker *asker = node->discoveries->askers;
         asker < node->discoveries->askers + ASKER_COUNT; asker++)
        if (!TAILQ_EMPTY(&asker->queue) && (!best || asker->load < best->load))
            best = asker;
    return best ? TAILQ_FIRST(&best->queue) : NULL;
}

static void on_turn(struct aodv_node *node, struct timer *timer)
{
    struct discovery *discovery;

    while ((discovery = first_in_line(node))) {
        aodv_time turn = MAX(rate_next(&node->discoveries->rate, node->params->rreq_ratelimit),
                             reboot_ready_at(node));

        if (turn > node->now) {
            timer_set(&node->timers, timer, turn, on_turn);
            return;
        }
        dequeue(discovery);
        send_request(node, discovery);
    }
}

static void enqueue(struct aodv_node *node, struct discovery *discovery)
{
    struct discovery_queue *queue = &discovery->asker->queue;

    if (discovery->ttl)
        TAILQ_INSERT_HEAD(queue, discovery, in_queue);
    else
        TAILQ_INSERT_TAIL(queue, discovery, in_queue);
    discovery->queued = true;
    timer_set(&node->timers, &discovery->timer, node->now + LONGEST_QUEUEING, on_timer);
    timer_hasten(&node->timers, &node->discoveries->turn, node->now, on_turn);
}

static void restart(struct aodv_node *node, struct discovery *discovery,
                    enum discovery_purpose purpose)
{
    dequeue(discovery);
    discovery->purpose = purpose;
    discovery->ttl = 0;
    discovery->floods = 0;
    discovery->insistent = false;
    discovery->asked_at = discovery->waits_until = node->now;
    discovery->offered_at = AODV_NEVER;
    timer_set(&node->timers, &discovery->timer, node->now, on_timer);
}

static void launch(struct aodv_node *node, struct discovery *discovery,
                   enum discovery_purpose purpose)
{
    static const char *const purposes[] = {[DISCOVER_ROUTE] = "new",
                                           [DISCOVER_REPAIR] = "repair",
                                           [DISCOVER_FRESHER] = "refresh",
                                           [DISCOVER_REROUTE] = "reroute"};

    discovery->started = node->now;
    restart(node, discovery, purpose);
    node->counters.discoveries++;
    event_report(node, &(struct aodv_event){.type = AODV_EVENT_DISCOVERY_START,
                                            .subject = discovery->dest,
                                            .text = purposes[purpose]});
}

/*
 * While packets keep coming, the next one would start a new search at once. Those that came after
 * the last request have not been asked for yet, so they wait for that search.
 */
static void end_unanswered(struct aodv_node *node, struct discovery *discovery)
{
    if (discovery->purpose != DISCOVER_ROUTE || discovery->buffer.count == 0 ||
        discovery->buffer.added_at <= MAX(discovery->asked_at, node->now - STEADY_TRAFFIC)) {
        fail(node, discovery, "no reply");
        return;
    }
    report_failure(node, discovery, "no reply");
    buffer_give_up_until(node, &discovery->buffer, discovery->asked_at);
    launch(node, discovery, DISCOVER_ROUTE);
}

/* A repair leaves doubted replies to the source's own search, which tries harder first. */
static bool may_give_in(const struct aodv_node *node, const struct discovery *discovery)
{
    if (discovery->insistent)
        return node->now >= give_in_at(node, discovery);
    return discovery->purpose != DISCOVER_REROUTE && !has_requests_left(node, discovery) &&
           node->now >= retry_at(node, discovery) &&
           (discovery->purpose != DISCOVER_REPAIR || ended_in_doubt_before(node, discovery));
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct discovery *discovery = CONTAINER_OF(timer, struct discovery, timer);
    struct aodv_addr dest = discovery->dest;
    bool last = !has_requests_left(node, discovery);

    if (may_give_in(node, discovery)) {
        discovery->offered_at = AODV_NEVER;
        node->listeners->last_resort(node, dest, discovery->asked_at);
        discovery = discovery_find(node, dest);
        if (!discovery)
            return;
    }
    if (discovery->queued)
        fail(node, discovery, "too many discoveries");
    else if (node->now < retry_at(node, discovery) ||
             (last && give_in_at(node, discovery) != AODV_NEVER))
        set_timer(node, discovery);
    else if (last)
        end_unanswered(node, discovery);
    else
        enqueue(node, discovery);
}

/* The oldest discovery of the greediest asker gives way. */
static void make_room(struct aodv_node *node)
{
    const struct asker *greediest = node->discoveries->askers;

    for (const struct asker *asker = node->discoveries->askers;
         asker < node->discoveries->askers + ASKER_COUNT; asker++)
        if (asker->load > greediest->load)
            greediest = asker;
    AODV_TABLE_FOREACH(struct discovery, discovery, &node->discoveries->table) {
        if (discovery->asker == greediest) {
            node->counters.evictions++;
            fail(node, discovery, "too many discoveries");
            return;
        }
    }
}

static struct discovery *begin(struct aodv_node *node, struct aodv_addr dest,
                               enum discovery_purpose purpose, unsigned asker)
{
    struct discovery *discovery = discovery_find(node, dest);
    bool created;

    if (discovery) {
        if (keeps_route(discovery->purpose) && !keeps_route(purpose))
            restart(node, discovery, purpose);
        return discovery;
    }
    if (node->discoveries->table.count == MAX_DISCOVERIES)
        make_room(node);
    discovery = table_obtain(&node->discoveries->table, &dest, &created);
    if (!discovery)
        return NULL;
    buffer_open(node, &discovery->buffer);
    /* With its gateway gone, the whole world would crowd the queue of the mesh's own nodes. */
    discovery->asker = &node->discoveries->askers[is_external(node, dest) ? ASKER_EXTERNAL : asker];
    discovery->asker->load++;
    launch(node, discovery, purpose);
    return discovery;
}

struct discovery *discovery_start(struct aodv_node *node, struct aodv_addr dest, uint32_t asker)
{
    const struct route *route = route_find(node, dest);
    unsigned hashed = ASKER_FIRST_HASHED + asker % (ASKER_COUNT - ASKER_FIRST_HASHED);
    struct discovery *discovery = begin(
        node, dest, DISCOVER_ROUTE, route && route->metric.hops ? ASKER_KNOWN_DESTINATION : hashed);

    /* This node's own packets deserve the whole search; the repair serves as its first ring. */
    if (discovery)
        discovery->purpose = DISCOVER_ROUTE;
    return discovery;
}

struct discovery *discovery_repair(struct aodv_node *node, struct route *route)
{
    struct discovery *discovery =
        begin(node, route->dest, DISCOVER_REPAIR, ASKER_KNOWN_DESTINATION);

    if (discovery && !discovery->hops_before) {
        node->counters.repairs++;
        discovery->hops_before = route->metric.hops;
    }
    return discovery;
}

struct discovery *discovery_refresh(struct aodv_node *node, struct aodv_addr dest)
{
    return begin(node, dest, DISCOVER_FRESHER, ASKER_REFRESH);
}

struct discovery *discovery_reroute(struct aodv_node *node, struct aodv_addr dest)
{
    node->counters.reroutes += !discovery_find(node, dest);
    return begin(node, dest, DISCOVER_REROUTE, ASKER_KNOWN_DESTINATION);
}

void discovery_echoed(struct aodv_node *node, struct aodv_addr dest, aodv_time hop_time)
{
    struct discovery *discovery = discovery_find(node, dest);

    if (!discovery)
        return;
    discovery->slowest_hop = MAX(discovery->slowest_hop, MIN(hop_time, SLOWEST_BELIEVED_HOP));
    timing_note_slow_hop(node, discovery->slowest_hop);
    set_timer(node, discovery);
}

void discovery_wait(struct aodv_node *node, struct aodv_addr dest, aodv_time wait)
{
    struct discovery *discovery = discovery_find(node, dest);

    if (!discovery)
        return;

    aodv_time until = MIN(node->now + wait, (discovery->ttl ? discovery->asked_at : node->now) +
                                                timing_traversal(node));
    if (until <= MAX(discovery->waits_until, node->now))
        return;
    discovery->waits_until = until;
    dequeue(discovery);
    set_timer(node, discovery);
}

void discovery_offered(struct aodv_node *node, struct aodv_addr dest)
{
    struct discovery *discovery = discovery_find(node, dest);

    if (discovery && discovery->offered_at == AODV_NEVER) {
        discovery->offered_at = node->now;
        set_timer(node, discovery);
    }
}

void discovery_route_found(struct aodv_node *node, struct route *route)
{
    struct discovery *discovery = discovery_find(node, route->dest);

    finding_withdraw(node, AODV_FINDING_UNREACHABLE, route->dest);
    if (!route->external) {
        if (discovery && !keeps_route(discovery->purpose))
            succeed(node, discovery, route);
        return;
    }
    AODV_TABLE_FOREACH(struct discovery, other, &node->discoveries->table)
        if (!keeps_route(other->purpose) && route_find(node, other->dest) == route)
            succeed(node, other, route);
}

void discovery_pinned(struct aodv_node *node, const struct aodv_flow_key *flow,
                      struct aodv_addr via)
{
    struct discovery *discovery = discovery_find(node, flow->dest);

    if (!discovery || !buffer_holds_only(&discovery->buffer, flow->source))
        return;
    event_report(node, &(struct aodv_event){.type = AODV_EVENT_DISCOVERY_FOUND,
                                            .subject = flow->dest,
                                            .via = via,
                                            .duration = node->now - discovery->started,
                                            .text = "pinned"});
    buffer_release(node, &discovery->buffer);
    discovery_delete(node, discovery);
}

void discovery_answered(struct aodv_node *node, struct route *route)
{
    struct discovery *discovery = discovery_find(node, route->dest);

    if (discovery && discovery->ttl)
        succeed(node, discovery, route);
}
