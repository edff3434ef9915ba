#include "core/protocol/discovery.h"

#include "base/rate.h"
#include "core/hooks/event_queue.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/rerr.h"
#include "core/protocol/rreq_send.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"

/* The askers that are not hashes of packets. */
enum { ASKER_KNOWN_DESTINATION, ASKER_REFRESH, ASKER_EXTERNAL, ASKER_FIRST_HASHED };

/* How long a better reply gets, once the search is ready to take a doubted one. */
#define GRACE (250 * AODV_MS)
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
    for (size_t i = 0; i < ASKER_COUNT; i++)
        TAILQ_INIT(&node->discoveries->askers[i].queue);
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

static void succeed(struct aodv_node *node, struct discovery *discovery, struct route *route)
{
    bool detour = discovery->purpose == DISCOVER_REPAIR && discovery->hops_before &&
                  route->hops > discovery->hops_before;

    event_report(node, &(struct aodv_event){.type = AODV_EVENT_DISCOVERY_FOUND,
                                            .subject = discovery->dest,
                                            .via = route->link.addr,
                                            .hops = route->hops,
                                            .seq = route->seq,
                                            .verdict = route->doubted ? AODV_DOUBT : AODV_ACCEPT,
                                            .duration = node->now - discovery->started});
    buffer_release(node, &discovery->buffer, route);
    discovery_delete(node, discovery);
    if (detour)
        rerr_report_detour(node, route);
}

static void report_failure(struct aodv_node *node, const struct discovery *discovery,
                           const char *why)
{
    node->counters.discoveries_failed++;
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

/* RFC 3561 6.4 and 6.12 */
static int64_t next_ttl(const struct aodv_node *node, const struct discovery *discovery)
{
    const struct aodv_params *params = node->params;
    const struct route *route = route_find(node, discovery->dest);
    int64_t ttl = discovery->ttl + params->ttl_increment;

    if (discovery->purpose == DISCOVER_REPAIR && route && route->hops)
        return MAX(MAX(route->hops, params->min_repair_ttl), route->source_hops / 2) +
               params->local_add_ttl;
    /* A small ring might hold no one but the forger. */
    if (discovery->purpose != DISCOVER_ROUTE || requests_are_scarce(node) ||
        (route && route->doubted))
        return params->net_diameter;
    if (discovery->ttl == 0)
        return route && route->hops ? route->hops + params->ttl_increment : params->ttl_start;
    return ttl > params->ttl_threshold ? params->net_diameter : ttl;
}

static bool has_requests_left(const struct aodv_node *node, const struct discovery *discovery)
{
    if (discovery->purpose != DISCOVER_ROUTE)
        return discovery->ttl == 0;
    return discovery->floods <= node->params->rreq_retries;
}

/* The search has gone on for long, or ended in doubt the last time. */
static bool is_out_of_patience(const struct aodv_node *node, const struct discovery *discovery)
{
    const struct route *route = route_find(node, discovery->dest);

    return (discovery->ttl && node->now - discovery->started >= timing_round(node)) ||
           (route && route->doubted && !route->via);
}

static void send_request(struct aodv_node *node, struct discovery *discovery)
{
    int64_t ttl = MIN(next_ttl(node, discovery), node->params->net_diameter);
    aodv_time wait = timing_ring(node, (unsigned)ttl);

    discovery->insistent = ttl == node->params->net_diameter && is_out_of_patience(node, discovery);
    discovery->asked_at = node->now;
    if (ttl == node->params->net_diameter)
        wait = timing_flood(node) << discovery->floods++;
    if (discovery->purpose == DISCOVER_REPAIR)
        wait = MAX(wait, MIN_REPAIR_WAIT);
    discovery->ttl = (uint8_t)ttl;
    discovery->waited = false;
    discovery->retry_at = node->now + wait;
    timer_set(&node->timers, &discovery->timer,
              node->now + (discovery->insistent ? MIN(wait, GRACE) : wait), on_timer);
    rate_record(&node->discoveries->rate, node->now);
    rreq_originate(node, (struct rreq_wish){discovery->dest, discovery->ttl,
                                            discovery->purpose == DISCOVER_FRESHER,
                                            discovery->insistent});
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
    discovery->retry_at = node->now;
    timer_set(&node->timers, &discovery->timer, node->now, on_timer);
}

static void launch(struct aodv_node *node, struct discovery *discovery,
                   enum discovery_purpose purpose)
{
    static const char *const purposes[] = {
        [DISCOVER_ROUTE] = "new", [DISCOVER_REPAIR] = "repair", [DISCOVER_FRESHER] = "refresh"};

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

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct discovery *discovery = CONTAINER_OF(timer, struct discovery, timer);
    struct aodv_addr dest = discovery->dest;
    bool last = !has_requests_left(node, discovery);

    /* A repair leaves doubted replies to the source's own search, which tries harder first. */
    if (discovery->insistent ||
        (last && (discovery->purpose != DISCOVER_REPAIR || is_out_of_patience(node, discovery)))) {
        node->listeners->last_resort(node, dest, discovery->asked_at);
        discovery = discovery_find(node, dest);
        if (!discovery)
            return;
    }
    if (discovery->queued)
        fail(node, discovery, "too many discoveries");
    else if (node->now < discovery->retry_at)
        timer_set(&node->timers, &discovery->timer, discovery->retry_at, on_timer);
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
        if (discovery->purpose == DISCOVER_FRESHER && purpose != DISCOVER_FRESHER)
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
    struct discovery *discovery =
        begin(node, dest, DISCOVER_ROUTE, route && route->hops ? ASKER_KNOWN_DESTINATION : hashed);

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
        discovery->hops_before = route->hops;
    }
    return discovery;
}

struct discovery *discovery_refresh(struct aodv_node *node, struct aodv_addr dest)
{
    return begin(node, dest, DISCOVER_FRESHER, ASKER_REFRESH);
}

void discovery_wait(struct aodv_node *node, struct aodv_addr dest, aodv_time wait)
{
    struct discovery *discovery = discovery_find(node, dest);

    if (!discovery || discovery->waited || node->now + wait <= discovery->retry_at)
        return;
    discovery->waited = true;
    discovery->retry_at = node->now + MIN(wait, node->params->net_traversal_time);
    dequeue(discovery);
    timer_set(&node->timers, &discovery->timer, discovery->retry_at, on_timer);
}

void discovery_offered(struct aodv_node *node, struct aodv_addr dest)
{
    struct discovery *discovery = discovery_find(node, dest);

    if (discovery && discovery->insistent && !discovery->queued)
        timer_hasten(&node->timers, &discovery->timer, node->now + GRACE, on_timer);
}

void discovery_route_found(struct aodv_node *node, struct route *route)
{
    struct discovery *discovery = discovery_find(node, route->dest);

    if (!route->external) {
        if (discovery && discovery->purpose != DISCOVER_FRESHER)
            succeed(node, discovery, route);
        return;
    }
    AODV_TABLE_FOREACH(struct discovery, other, &node->discoveries->table)
        if (other->purpose != DISCOVER_FRESHER && route_find(node, other->dest) == route)
            succeed(node, other, route);
}

void discovery_answered(struct aodv_node *node, struct route *route)
{
    struct discovery *discovery = discovery_find(node, route->dest);

    if (discovery && discovery->ttl)
        succeed(node, discovery, route);
}
