#include "core/tables/searches.h"

#include "core/hooks/policies.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/tables/metric.h"
#include "core/tables/routes.h"
#include "wire/numbers.h"

/* Forged requests can bend reverse routes into a ring. This stops a reply from circling it. */
#define MAX_REPLIES_PER_SECOND 32
/* How often a later copy of one request is taken because it is cheaper. */
#define MAX_IMPROVEMENTS 3

struct seen {
    struct seen_key {
        struct aodv_addr author;
        uint32_t id, type;
    } key;
    aodv_time at, sent_at; /* `sent_at` is 0 unless this node has sent it on */
    aodv_time sent_waited; /* what the copy that it sent had waited by then */
    int reach;
    uint32_t cost;
    uint8_t improvements, sent_hops;
    bool echoed;
};

struct search {
    struct search_key {
        struct aodv_addr origin, dest;
    } key;
    aodv_time touched_at;
    struct aodv_search requests; /* `last` is LONG_AGO if there was none */
    bool insistent, answered, evasive;
    aodv_time replies_since, mute_until;
    unsigned replies;
};

struct searches {
    struct aodv_table seen, by_pair;
    struct timer sweep;
};

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->searches->seen, sizeof(struct seen_key), sizeof(struct seen),
                    MAX_SEEN);
    node_table_init(node, &node->searches->by_pair, sizeof(struct search_key),
                    sizeof(struct search), MAX_SEARCHES);
}

static void stop(struct aodv_node *node)
{
    table_clear(&node->searches->seen);
    table_clear(&node->searches->by_pair);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "seen_requests", (int64_t)node->searches->seen.count);
    visit(sink, "searches", (int64_t)node->searches->by_pair.count);
}

const struct module searches_module = {MODULE_STATE(searches), start, stop, gauges};

static void on_sweep(struct aodv_node *node, struct timer *timer)
{
    aodv_time memory = timing_search_memory(node);
    struct seen *seen;
    struct search *search;

    while ((seen = aodv_table_next(&node->searches->seen, NULL)) && node->now - seen->at > memory)
        aodv_table_delete(&node->searches->seen, seen);
    while ((search = aodv_table_next(&node->searches->by_pair, NULL)) &&
           node->now - search->touched_at > memory)
        aodv_table_delete(&node->searches->by_pair, search);
    if (seen || search)
        timer_set(&node->timers, timer, node->now + AODV_SECOND, on_sweep);
}

static void sweep_later(struct aodv_node *node)
{
    timer_hasten(&node->timers, &node->searches->sweep, node->now + timing_search_memory(node),
                 on_sweep);
}

static struct seen_key seen_key(const struct aodv_message *msg)
{
    return (struct seen_key){message_subject(msg), msg->id, msg->type};
}

/* How many more hops a copy of a flood can go. */
static int reach(const struct aodv_node *node, const struct aodv_message *msg)
{
    return MAX(MIN(msg->ttl, (int)node->params->net_diameter - msg->hops), 0);
}

/* What the way by which a request came costs; 0 if that is not known. */
static uint32_t cost_so_far(const struct aodv_node *node, const struct aodv_message *msg)
{
    const struct neighbor *from =
        neighbor_find(node, (struct aodv_next_hop){msg->from, msg->interface});
    uint32_t beyond;

    if (node->params->metric != AODV_METRIC_COST || msg->kind != AODV_KIND_REQUEST ||
        !cost_read(msg, &beyond))
        return 0;
    if (from)
        return metric_of_message(node, from, msg).cost;
    /* A policy may ask before it admits a stranger. That link is taken to be like the others. */
    beyond = MIN(beyond, UINT32_MAX / 2);
    return beyond + MAX(beyond / MAX(msg->hops, 1U), CLEAN_COST);
}

/* A relay could end a network-wide flood by winning the race with a copy that can go no further.
 * Honest copies differ by a few hops. */
static bool goes_twice_as_far(const struct aodv_node *node, const struct seen *seen,
                              const struct aodv_message *msg)
{
    return msg->ttl + msg->hops >= node->params->net_diameter && reach(node, msg) > 2 * seen->reach;
}

static bool is_cheaper(const struct aodv_node *node, const struct seen *seen,
                       const struct aodv_message *msg)
{
    uint32_t cost = seen->improvements < MAX_IMPROVEMENTS ? cost_so_far(node, msg) : 0;

    return cost > 0 && is_clearly_cheaper(cost, seen->cost);
}

static struct seen *seen_find(const struct aodv_node *node, const struct aodv_message *msg)
{
    struct seen_key key = seen_key(msg);

    return aodv_table_get(&node->searches->seen, &key);
}

bool seen_contains(const struct aodv_node *node, const struct aodv_message *msg)
{
    const struct seen *seen = seen_find(node, msg);

    return seen && !goes_twice_as_far(node, seen, msg) && !is_cheaper(node, seen, msg);
}

static struct seen *seen_put(struct aodv_node *node, const struct aodv_message *msg)
{
    struct seen_key key = seen_key(msg);
    struct seen *seen = aodv_table_put(&node->searches->seen, &key);

    if (seen) {
        seen->at = node->now;
        seen->reach = reach(node, msg);
        sweep_later(node);
    }
    return seen;
}

bool seen_insert(struct aodv_node *node, const struct aodv_message *msg)
{
    struct seen *seen = seen_contains(node, msg) ? NULL : seen_put(node, msg);

    if (!seen)
        return false;
    seen->improvements += seen->cost > 0;
    seen->cost = cost_so_far(node, msg);
    return true;
}

static void seen_note_sent(struct aodv_node *node, const struct aodv_message *msg)
{
    struct seen *seen = seen_find(node, msg);

    if (!seen)
        seen = seen_put(node, msg);
    if (seen && !seen->sent_at) {
        seen->sent_at = node->now;
        seen->sent_hops = msg->hops;
        seen->sent_waited = message_waited(msg);
    }
}

/* An echo takes two transmissions and one jitter, like one hop of a request and its reply. At a
 * relay it may be the echo of another's copy, and so come too soon. */
aodv_time seen_echo(struct aodv_node *node, const struct aodv_message *msg)
{
    struct seen *seen = seen_find(node, msg);

    if (!seen || !seen->sent_at || msg->hops != seen->sent_hops + 1 ||
        seen->sent_at < timing_stalled_until(node))
        return 0;

    aodv_time hop_time = MAX((node->now - seen->sent_at) / 2, 1);
    /* A neighbor holds a flood back for some hop times if its link is poor. Were that measured as a
     * hop, each such wait would lengthen the next. */
    aodv_time held = timing_is_measured(node)
                         ? MAX(message_waited(msg) - seen->sent_waited - timing_hop_excess(node), 0)
                         : 0;
    aodv_time sample = hop_time - held / 2;

    if (!seen->echoed && sample > 0 && (seen->sent_hops == 0 || sample > node->self.hop_time))
        timing_note_hop(node, sample);
    seen->echoed = true;
    return hop_time;
}

static struct search *search_get(const struct aodv_node *node, struct aodv_addr origin,
                                 struct aodv_addr dest)
{
    struct search *search =
        aodv_table_get(&node->searches->by_pair, &(struct search_key){origin, dest});

    return search && node->now - search->requests.last <= timing_search_memory(node) ? search
                                                                                     : NULL;
}

static struct search *search_put(struct aodv_node *node, const struct aodv_message *msg)
{
    struct search_key key = {msg->origin, msg->dest};
    bool created = !aodv_table_get(&node->searches->by_pair, &key);
    struct search *search = aodv_table_put(&node->searches->by_pair, &key);

    if (!search)
        return NULL;
    if (created)
        search->requests.last = search->replies_since = search->mute_until = LONG_AGO;
    search->touched_at = node->now;
    sweep_later(node);
    return search;
}

/* The search that a request goes on with. A new number to ask for marks a new one. */
static const struct search *search_continued(const struct aodv_node *node,
                                             const struct aodv_message *request)
{
    const struct search *search = search_get(node, request->origin, request->dest);
    bool has_seq = !(request->flags & AODV_RREQ_UNKNOWN_SEQ);

    if (!search || search->answered ||
        (has_seq && search->requests.has_seq && request->dest_seq != search->requests.seq))
        return NULL;
    return search;
}

static bool is_evasive(const struct aodv_node *node, const struct aodv_message *request)
{
    size_t size;

    return (policies_traits(node, request) & AODV_TRAIT_REROUTE) &&
           !aodv_nested_get(request, NESTED_REROUTE, &size);
}

void search_note_sent(struct aodv_node *node, const struct aodv_message *msg, bool relayed)
{
    if (msg->kind == AODV_KIND_REQUEST || (msg->kind == AODV_KIND_REPLY && msg->type != AODV_RREP))
        seen_note_sent(node, msg);
    if (msg->kind != AODV_KIND_REQUEST)
        return;
    /* Whoever hears a request routes to its originator through its sender. If this node sends one
     * in another's name, it must not then route to that node through one of them. */
    if (!relayed && !node_owns(node, msg->origin))
        route_retract(node, msg->origin, msg->origin_seq);

    const struct search *before = search_continued(node, msg);
    bool insistent = search_will_be_insistent(node, msg) || (before && before->insistent);
    struct search *search = search_put(node, msg);
    if (!search)
        return;
    search->insistent = insistent;
    search->answered = false;
    search->evasive = is_evasive(node, msg);
    search->requests = (struct aodv_search){
        .first = before ? search->requests.first : node->now,
        .previous = before ? search->requests.last : node->now,
        .last = node->now,
        .dest_only = msg->flags & AODV_RREQ_DEST_ONLY,
        .has_seq = !(msg->flags & AODV_RREQ_UNKNOWN_SEQ),
        .seq = msg->dest_seq,
    };
}

const struct aodv_search *search_find(const struct aodv_node *node, struct aodv_addr origin,
                                      struct aodv_addr dest)
{
    const struct search *search = search_get(node, origin, dest);

    return search ? &search->requests : NULL;
}

bool search_is_evasive(const struct aodv_node *node, struct aodv_addr origin, struct aodv_addr dest)
{
    const struct search *search = search_get(node, origin, dest);

    return search && search->evasive;
}

bool search_is_insistent(const struct aodv_node *node, struct aodv_addr origin,
                         struct aodv_addr dest)
{
    const struct search *search = search_get(node, origin, dest);

    return search && search->insistent && !search->answered;
}

/* A plain AODV node never says so, and a plain relay strips the extension. */
bool search_will_be_insistent(const struct aodv_node *node, const struct aodv_message *request)
{
    const struct search *search = search_continued(node, request);
    size_t size;

    return aodv_ext_get(request, AODV_EXT_INSISTENT, &size) ||
           (search && node->now - search->requests.first >= timing_reply_spread(node));
}

void search_note_one_hop_request(struct aodv_node *node, const struct aodv_message *request)
{
    struct search *search = search_put(node, request);

    if (search)
        search->mute_until = node->now + AODV_TEST_SILENCE;
}

bool search_note_reply(struct aodv_node *node, const struct aodv_message *reply, bool doubted)
{
    struct search *search = search_put(node, reply);

    if (!search || node->now < search->mute_until)
        return false;
    search->answered |= !doubted;
    if (node->now - search->replies_since >= AODV_SECOND) {
        search->replies_since = node->now;
        search->replies = 0;
    }
    return ++search->replies <= MAX_REPLIES_PER_SECOND;
}
