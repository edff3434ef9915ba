#include "daemon/control/trace.h"

#include "daemon/control/report.h"
#include "daemon/control/trace_report.h"
#include "daemon/support/watch.h"
#include "linux/probe_socket.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/random.h>

#define PROBES 20
#define DATA_TTL 64
#define TRIES_PER_HOP 3
#define MOST_STARTS 3
/* In units of the wait for one round: for a discovery, and for links to fail their checks. */
#define ROUTE_WAITS 3
#define CHECK_WAITS 3
#define LOOKS_PER_WAIT 40

typedef void step_fn(struct tracer *tracer, struct aodv_node *node);

struct tracer {
    const struct meshes *meshes;
    void (*done)(void *user, json_object *reply);
    void *user;
    struct event *timer, *socket;

    step_fn *next;
    aodv_time wait;
    unsigned starts, repeats; /* of the whole, and of the present step */
    uint32_t nonce;
    int round;  /* whose words count; -1 for none */
    size_t ttl; /* of the probe that is out for one hop; 0 if none is */
    aodv_time sent_at;
    struct trace_facts facts;
};

static void after(struct tracer *tracer, aodv_time delay, step_fn *next)
{
    tracer->repeats = next == tracer->next ? tracer->repeats + 1 : 0;
    tracer->next = next;
    timer_start(tracer->timer, delay);
}

static void ask(struct tracer *tracer, struct aodv_node *node, enum trace_round kind, int round)
{
    getrandom(&tracer->nonce, sizeof tracer->nonce, 0);
    tracer->round = round;
    tracer->sent_at = clock_now();
    aodv_node_trace(node, tracer->facts.dest, kind, tracer->nonce, tracer->sent_at);
}

static struct trace_node *last_hop(struct tracer *tracer, size_t *hops)
{
    struct trace_node *path[MAX_TRACE_HOPS];

    *hops = trace_path(&tracer->facts, path) - 1;
    return path[*hops];
}

static void forget(struct tracer *tracer, bool is_flooded)
{
    tracer->facts = (struct trace_facts){tracer->facts.self, tracer->facts.dest, is_flooded,
                                         .known_loss = tracer->facts.known_loss};
    trace_node_of(&tracer->facts, tracer->facts.self);
}

struct pin_search {
    const struct trace_facts *facts;
    bool found;
};

static void note_pin(void *sink, const struct aodv_flow_key *flow, struct aodv_next_hop via)
{
    struct pin_search *search = sink;

    (void)via;
    search->found |= aodv_addr_equal(flow->source, search->facts->self) &&
                     aodv_addr_equal(flow->dest, search->facts->dest);
}

static bool has_way(const struct tracer *tracer, const struct aodv_node *node)
{
    struct pin_search search = {&tracer->facts};
    struct aodv_route_info route;

    aodv_node_each_pin(node, note_pin, &search);
    return search.found || (aodv_node_route(node, tracer->facts.dest, &route) && route.valid);
}

/* The steps, from the last */

static step_fn count_before;

static void note_known_loss(void *facts, const struct aodv_finding_info *finding)
{
    if (aodv_addr_equal(finding->about.subject, ((struct trace_facts *)facts)->dest))
        ((struct trace_facts *)facts)->known_loss = finding->about;
}

static void finish(struct tracer *tracer, struct aodv_node *node)
{
    aodv_node_each_finding(node, AODV_FINDING_LOSS, clock_now(), note_known_loss, &tracer->facts);
    tracer->done(tracer->user, trace_report(&tracer->facts));
}

/* A route may have come meanwhile. If one has broken off before, it must lead further now. */
static void end_flood(struct tracer *tracer, struct aodv_node *node)
{
    bool is_promising = tracer->starts == 0;

    for (size_t i = 0; i < tracer->facts.count; i++)
        is_promising |= tracer->facts.nodes[i].word.is_end;
    after(tracer, 0,
          is_promising && tracer->starts < MOST_STARTS && has_way(tracer, node) ? count_before
                                                                                : finish);
}

static void poll_all(struct tracer *tracer, struct aodv_node *node)
{
    forget(tracer, true);
    after(tracer, tracer->wait, end_flood);
    ask(tracer, node, TRACE_POLL, 0);
}

static void wake_all(struct tracer *tracer, struct aodv_node *node)
{
    tracer->ttl = 0;
    after(tracer, CHECK_WAITS * tracer->wait, poll_all);
    ask(tracer, node, TRACE_WAKE, -1);
}

static void probe_next_hop(struct tracer *tracer, struct aodv_node *node)
{
    size_t hops;
    const struct trace_node *last = last_hop(tracer, &hops);

    if (hops + 1 != tracer->ttl)
        tracer->repeats = 0;
    if (last->has_spoken && !last->word.is_end && !aodv_addr_is_set(last->word.next)) {
        after(tracer, 0, wake_all);
        return;
    }
    if (last->word.is_end || tracer->repeats == TRIES_PER_HOP || hops + 1 == MAX_TRACE_HOPS) {
        finish(tracer, node);
        return;
    }
    tracer->round = -1;
    tracer->ttl = hops + 1;
    tracer->sent_at = clock_now();
    probe_send(event_get_fd(tracer->socket), tracer->facts.dest, (uint8_t)tracer->ttl,
               (int)tracer->ttl);
    after(tracer, tracer->wait, probe_next_hop);
}

static void review(struct tracer *tracer, struct aodv_node *node)
{
    after(tracer, 0,
          tracer->facts.has_moved && tracer->starts < MOST_STARTS ? count_before : probe_next_hop);
    (void)node;
}

static void count_after(struct tracer *tracer, struct aodv_node *node)
{
    after(tracer, tracer->wait, review);
    ask(tracer, node, TRACE_FOLLOW, 1);
}

static void send_probe(struct tracer *tracer, struct aodv_node *node)
{
    (void)node;
    probe_send(event_get_fd(tracer->socket), tracer->facts.dest, 0, DATA_TTL);
    if (tracer->repeats + 1 < PROBES)
        after(tracer, tracer->wait / (2 * PROBES), send_probe);
    else
        after(tracer, tracer->wait / 4, count_after);
}

static void count_before(struct tracer *tracer, struct aodv_node *node)
{
    tracer->starts++;
    forget(tracer, false);
    after(tracer, tracer->wait, send_probe);
    ask(tracer, node, TRACE_FOLLOW, 0);
}

static void await_route(struct tracer *tracer, struct aodv_node *node)
{
    if (has_way(tracer, node)) {
        after(tracer, 0, count_before);
    } else if (tracer->repeats < ROUTE_WAITS * LOOKS_PER_WAIT) {
        after(tracer, tracer->wait / LOOKS_PER_WAIT, await_route);
    } else {
        after(tracer, 0, wake_all);
    }
}

/* What comes in */

static void on_timer(evutil_socket_t fd, short what, void *user)
{
    struct tracer *tracer = user;
    struct aodv_text error;
    const struct mesh *mesh = meshes_find(tracer->meshes, tracer->facts.dest, &error);

    (void)fd, (void)what;
    if (!mesh) {
        tracer->done(tracer->user, report_error("%s", error.text));
        return;
    }
    tracer->wait = aodv_node_trace_wait(mesh->node);
    tracer->next(tracer, mesh->node);
}

/* Whether every hop up to the end of the route has spoken in this round. */
static bool round_is_whole(struct tracer *tracer)
{
    struct trace_node *path[MAX_TRACE_HOPS];
    size_t length = trace_path(&tracer->facts, path);

    for (size_t i = 0; i < length; i++)
        if (!path[i]->counted[tracer->round])
            return false;
    return path[length - 1]->word.is_end;
}

void tracer_take_word(struct tracer *tracer, const struct trace_word *word)
{
    if (word->nonce != tracer->nonce || tracer->round < 0)
        return;
    trace_take_word(&tracer->facts, word, tracer->round, clock_now() - tracer->sent_at);
    if (word->is_end && tracer->repeats == 0 && !tracer->facts.is_flooded && round_is_whole(tracer))
        timer_start(tracer->timer, 0);
}

static void take_hop(struct tracer *tracer, const struct probe_answer *answer)
{
    size_t hops;
    struct trace_node *last = last_hop(tracer, &hops);
    struct trace_node *found =
        hops + 1 == answer->number && !aodv_addr_equal(answer->from, last->word.node)
            ? trace_node_of(&tracer->facts, answer->from)
            : NULL;

    if (!found)
        return;
    last->word.next = answer->from;
    found->round_trip = MIN(found->round_trip, clock_now() - tracer->sent_at);
    found->word.is_end |= answer->outcome == PROBE_ARRIVED;
    last_hop(tracer, &hops);
    if (hops >= answer->number)
        timer_start(tracer->timer, 0);
}

static void on_socket(evutil_socket_t fd, short what, void *user)
{
    struct tracer *tracer = user;
    struct probe_answer answer;

    (void)what;
    while (probe_receive(fd, &answer)) {
        tracer->facts.probe_arrived |=
            answer.outcome == PROBE_ARRIVED && aodv_addr_equal(answer.from, tracer->facts.dest);
        if (answer.outcome != PROBE_REFUSED && answer.number > 0 && answer.number == tracer->ttl)
            take_hop(tracer, &answer);
    }
}

/* Start and end */

static bool start(struct tracer *tracer, struct aodv_node *node, struct aodv_text *error)
{
    struct event_base *base = tracer->meshes->base;

    tracer->facts.self = aodv_node_self(node)->addr;
    /* The probes count as data, and may clear the name of a link that harms only the rest. */
    aodv_node_each_finding(node, AODV_FINDING_LOSS, clock_now(), note_known_loss, &tracer->facts);
    if (!has_way(tracer, node) && !aodv_node_discover(node, tracer->facts.dest, clock_now(), error))
        return false;

    int result =
        watch_open(&tracer->socket, base, probe_open(tracer->facts.self), on_socket, tracer);
    if (result < 0)
        return text_fail(error, "cannot open a socket for probes: %s", strerror(-result));
    if (!(tracer->timer = evtimer_new(base, on_timer, tracer)))
        return text_fail(error, "out of memory");
    after(tracer, 0, await_route);
    return true;
}

struct tracer *tracer_new(const struct meshes *meshes, struct aodv_addr dest,
                          void (*done)(void *user, json_object *reply), void *user,
                          struct aodv_text *error)
{
    const struct mesh *mesh = meshes_find(meshes, dest, error);
    struct tracer *tracer = mesh ? calloc(1, sizeof *tracer) : NULL;

    if (mesh && !tracer)
        text_fail(error, "out of memory");
    if (!tracer)
        return NULL;
    tracer->meshes = meshes;
    tracer->done = done;
    tracer->user = user;
    tracer->round = -1;
    tracer->facts.dest = dest;
    if (start(tracer, mesh->node, error))
        return tracer;
    tracer_free(tracer);
    return NULL;
}

void tracer_free(struct tracer *tracer)
{
    if (!tracer)
        return;
    watch_close(&tracer->socket);
    event_release(&tracer->timer);
    free(tracer);
}
