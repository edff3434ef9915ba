#include "sim.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define FIRST_ADDRESS 0x0a420001   /* 10.66.0.1 */
#define OUTSIDE_ADDRESS 0xcb007101 /* 203.0.113.1 */
#define INTERFACE 1
#define MOVE_PERIOD (100 * AODV_MS)
#define DATA_TTL 64

struct data {
    int flow, ttl;
    aodv_time sent;
};

struct sim_frame {
    aodv_time when;
    uint64_t serial;
    int receiver;
    struct data data; /* if the datagram has no size */
    struct aodv_datagram datagram;
    uint8_t bytes[];
};

static void *must(void *pointer)
{
    if (!pointer)
        abort();
    return pointer;
}

/* SplitMix64 */
uint64_t sim_random(struct sim *sim, uint64_t below)
{
    uint64_t z = sim->random += UINT64_C(0x9e3779b97f4a7c15);

    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return below ? (z ^ (z >> 31)) % below : 0;
}

double sim_uniform(struct sim *sim)
{
    return (double)sim_random(sim, UINT32_MAX) / UINT32_MAX;
}

struct aodv_addr sim_addr(int index)
{
    return addr_from_ipv4(index == SIM_OUTSIDE ? OUTSIDE_ADDRESS : FIRST_ADDRESS + (uint32_t)index);
}

int sim_index(const struct sim *sim, struct aodv_addr addr)
{
    uint32_t index = addr_to_ipv4(addr) - FIRST_ADDRESS;

    if (addr_to_ipv4(addr) == OUTSIDE_ADDRESS)
        return SIM_OUTSIDE;
    return index < (uint32_t)sim->count ? (int)index : -1;
}

/* The medium */

static bool earlier(const struct sim_frame *a, const struct sim_frame *b)
{
    return a->when != b->when ? a->when < b->when : a->serial < b->serial;
}

static struct sim_frame *launch(struct sim *sim, int receiver, aodv_time delay, size_t size)
{
    struct sim_frame *frame = must(calloc(1, sizeof *frame + size));
    size_t at = sim->frame_count++;

    *frame = (struct sim_frame){sim->now + delay, sim->frame_serial++, receiver};
    if (at == sim->frame_room) {
        sim->frame_room = 2 * at + 64;
        sim->frames = must(reallocarray(sim->frames, sim->frame_room, sizeof(struct sim_frame *)));
    }
    for (; at > 0 && earlier(frame, sim->frames[(at - 1) / 2]); at = (at - 1) / 2)
        sim->frames[at] = sim->frames[(at - 1) / 2];
    sim->frames[at] = frame;
    return frame;
}

static struct sim_frame *land(struct sim *sim)
{
    struct sim_frame *first = sim->frames[0];
    struct sim_frame *last = sim->frames[--sim->frame_count];
    size_t at = 0;

    for (size_t child = 1; child < sim->frame_count; at = child, child = 2 * at + 1) {
        if (child + 1 < sim->frame_count && earlier(sim->frames[child + 1], sim->frames[child]))
            child++;
        if (earlier(last, sim->frames[child]))
            break;
        sim->frames[at] = sim->frames[child];
    }
    sim->frames[at] = last;
    return first;
}

static bool gets_through(struct sim *sim, int sender, int receiver)
{
    return sim->hears[sender][receiver] && sim_uniform(sim) >= sim->medium.loss;
}

void sim_transmit(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    bool broadcast = !aodv_addr_is_set(datagram->to);

    for (int receiver = 0; receiver < sim->count; receiver++) {
        if (!broadcast && receiver != sim_index(sim, datagram->to))
            continue;
        if (!gets_through(sim, sender, receiver))
            continue;
        for (int copies = 1 + (sim_uniform(sim) < sim->medium.duplicate); copies > 0; copies--) {
            aodv_time late = (aodv_time)sim_random(sim, (uint64_t)sim->medium.reorder);
            struct sim_frame *frame =
                launch(sim, receiver, sim->medium.delay + late, datagram->size);

            frame->datagram = *datagram;
            frame->datagram.interface = INTERFACE;
            frame->datagram.data = memcpy(frame->bytes, datagram->data, datagram->size);
        }
    }
}

/* The kernel */

static void transmit_data(struct sim_node *node, struct data data, int next_hop)
{
    struct sim *sim = node->sim;
    const struct sim_flow *flow = &sim->flows[data.flow];

    node->counts[flow->source][flow->dest]++;
    if (next_hop >= 0 && gets_through(sim, node->index, next_hop) &&
        sim_uniform(sim) >= sim->data_loss[node->index][next_hop])
        launch(sim, next_hop, sim->medium.delay, 0)->data = data;
}

static void route_data(struct sim_node *node, struct data data)
{
    struct sim *sim = node->sim;
    struct sim_flow *flow = &sim->flows[data.flow];
    bool local = data.ttl == DATA_TTL;

    if (node->index == flow->dest || (flow->dest == SIM_OUTSIDE && node->config.announce.count)) {
        node->counts[flow->source][flow->dest]++;
        flow->total_delay += sim->now - data.sent;
        if (flow->delivered++ == 0)
            flow->first_delivery = sim->now;
        return;
    }
    if (!local) {
        if (node->carried++ == 0)
            node->first_carried_at = sim->now;
        node->carried_at = sim->now;
    }
    if (--data.ttl == 0)
        return;
    if (node->next_hop[flow->dest] != SIM_NO_ROUTE)
        transmit_data(node, data, node->next_hop[flow->dest]);
    else
        aodv_node_packet(node->engine,
                         &(struct aodv_packet){sim_addr(flow->source), sim_addr(flow->dest), local,
                                               0, (const uint8_t *)&data, sizeof data},
                         sim->now);
}

/* The host's callbacks */

static void trace_message(const struct sim_node *node, const struct aodv_datagram *datagram)
{
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];
    const struct sim *sim = node->sim;
    struct aodv_message msg;

    if (message_decode(datagram->data, datagram->size, &msg, unreachable) ||
        msg.type == AODV_RREP_ACK)
        return;
    if (msg.type == AODV_RERR)
        msg.dest = unreachable[0].dest;
    printf("%9.4f %2d > %2d type %u flags %02x ttl %u hops %u origin %d/%u dest %d/%u ext",
           (double)sim->now / 1e6, node->index, sim_index(sim, datagram->to), msg.type, msg.flags,
           datagram->ttl, msg.hops, sim_index(sim, msg.origin), msg.origin_seq,
           sim_index(sim, msg.dest), msg.dest_seq);
    for (size_t at = 0; at < msg.extensions_size; at += 2 + msg.extensions[at + 1])
        printf(" %u", msg.extensions[at]);
    printf("\n");
}

static void on_send(void *user, const struct aodv_datagram *datagram)
{
    struct sim_node *node = user;
    struct sim *sim = node->sim;

    if (sim->trace)
        trace_message(node, datagram);
    if (!node->adversary) {
        sim->control_packets++;
        sim->sent_by_type[datagram->data[0]]++;
    }
    if (!sim->tap || sim->tap(sim, node->index, datagram))
        sim_transmit(sim, node->index, datagram);
}

/* Longest prefix first, as in the kernel. */
static bool set_external(struct sim_node *node, struct aodv_prefix dest,
                         struct sim_external_route route)
{
    if (!aodv_prefix_contains(dest, sim_addr(SIM_OUTSIDE)))
        return false;
    node->external[dest.length] = route;
    node->next_hop[SIM_OUTSIDE] = SIM_NO_ROUTE;
    for (int length = 0; length <= ADDR_BITS; length++)
        if (node->external[length].present)
            node->next_hop[SIM_OUTSIDE] = node->external[length].next_hop;
    node->sim->changed[SIM_OUTSIDE] = true;
    return true;
}

static void on_set_route(void *user, struct aodv_prefix dest, struct aodv_next_hop via)
{
    struct sim_node *node = user;
    int index = sim_index(node->sim, dest.addr);
    struct aodv_route_info route;

    if (set_external(node, dest,
                     (struct sim_external_route){true, sim_index(node->sim, via.addr)}) ||
        index < 0)
        return;
    /* A look is allowed here, though the engine's header does not promise it. */
    if (node->next_hop[index] != SIM_NO_ROUTE && node->engine &&
        aodv_node_route(node->engine, dest.addr, &route))
        node->route_changes += route.in_use;
    node->next_hop[index] = sim_index(node->sim, via.addr);
    node->sim->changed[index] = true;
}

static void on_remove_route(void *user, struct aodv_prefix dest)
{
    struct sim_node *node = user;
    int index = sim_index(node->sim, dest.addr);

    if (!set_external(node, dest, (struct sim_external_route){0}) && index >= 0)
        node->next_hop[index] = SIM_NO_ROUTE;
}

static struct data data_of(const struct aodv_packet *packet)
{
    struct data data;

    memcpy(&data, packet->data, sizeof data);
    return data;
}

static void on_release(void *user, const struct aodv_packet *packet,
                       const struct aodv_next_hop *via)
{
    struct sim_node *node = user;
    const struct sim *sim = node->sim;

    transmit_data(node, data_of(packet),
                  via ? sim_index(sim, via->addr) : node->next_hop[sim_index(sim, packet->dest)]);
}

static void on_discard(void *user, const struct aodv_packet *packet, bool unreachable)
{
    const struct sim_node *node = user;

    node->sim->flows[data_of(packet).flow].unreachable += unreachable;
}

static void on_read_flows(void *user, const struct aodv_flow_key *only)
{
    const struct sim_node *node = user;

    for (int i = 0; i < node->sim->flow_count; i++) {
        const struct sim_flow *flow = &node->sim->flows[i];
        struct aodv_flow_key key = {sim_addr(flow->source), sim_addr(flow->dest)};

        if (!only || memcmp(only, &key, sizeof key) == 0)
            aodv_node_flow(node->engine, &key, node->counts[flow->source][flow->dest]);
    }
}

static void on_random(void *user, void *bytes, size_t size)
{
    const struct sim_node *node = user;

    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t value = sim_random(node->sim, UINT64_MAX);

        memcpy((char *)bytes + at, &value, MIN(sizeof value, size - at));
    }
}

static void on_event(void *user, const struct aodv_event *event)
{
    struct sim_node *node = user;
    struct sim *sim = node->sim;
    int subject = sim_index(sim, event->subject);

    if (sim->trace)
        printf("%9.4f %2d %s %d via %d hops %u seq %u %s %s %s\n", (double)sim->now / 1e6,
               node->index, aodv_event_name(event->type), subject, sim_index(sim, event->via),
               event->hops, event->seq, event->policy ? event->policy : "",
               event->verdict ? aodv_verdict_name(event->verdict) : "",
               event->text ? event->text : "");
    node->warnings += event->type == AODV_EVENT_WARNING;
    if (event->type == AODV_EVENT_BLACKLIST_ADD && subject >= 0 && !node->adversary &&
        sim->nodes[subject].convictions++ == 0)
        sim->nodes[subject].convicted_at = sim->now;
}

static const struct aodv_host host = {on_send,    on_set_route,  on_remove_route, on_release,
                                      on_discard, on_read_flows, on_random,       on_event};

/* Nodes */

static void clear_kernel(struct sim_node *node)
{
    memset(node->counts, 0, sizeof node->counts);
    memset(node->external, 0, sizeof node->external);
    for (int dest = 0; dest < SIM_MAX_NODES; dest++)
        node->next_hop[dest] = SIM_NO_ROUTE;
}

struct sim *sim_new(uint64_t seed, int count)
{
    struct sim *sim = must(calloc(1, sizeof *sim));

    sim->random = seed * 1000003;
    sim->motion_random = ~sim->random;
    sim->count = count;
    sim->mesh = prefix_of(sim_addr(0), 24);
    sim->medium = (struct sim_medium){.delay = AODV_MS / 2, .range = 250};
    sim->trace = getenv("SIM_TRACE");
    for (int i = 0; i < count; i++) {
        sim->nodes[i].sim = sim;
        sim->nodes[i].index = i;
        clear_kernel(&sim->nodes[i]);
    }
    return sim;
}

void sim_free(struct sim *sim)
{
    for (int i = 0; i < sim->count; i++) {
        aodv_node_free(sim->nodes[i].engine);
        aodv_config_free(&sim->nodes[i].config);
    }
    for (size_t i = 0; i < sim->frame_count; i++)
        free(sim->frames[i]);
    free(sim->frames);
    free(sim);
}

void sim_boot(struct sim *sim, int index)
{
    struct sim_node *node = &sim->nodes[index];
    struct aodv_text error;

    node->engine = aodv_node_new(&node->config, &host, node, node->seq, sim->now, &error);
    if (!node->engine) {
        fprintf(stderr, "node %d: %s\n", index, error.text);
        abort();
    }
    aodv_node_attach(node->engine, sim->mesh, &(struct aodv_interface){INTERFACE, sim_addr(index)},
                     1, sim->now);
    aodv_node_set_local_routes(node->engine, node->config.announce.prefixes,
                               node->config.announce.count, sim->now);
}

void sim_crash(struct sim *sim, int index, bool keep_seq)
{
    struct sim_node *node = &sim->nodes[index];

    if (sim->trace)
        printf("%9.4f %2d crashes\n", (double)sim->now / 1e6, index);
    /* The state file runs ahead of the number in use. */
    node->seq = keep_seq ? aodv_node_self(node->engine)->seq + 1 + sim_random(sim, 256) : 0;
    aodv_node_free(node->engine);
    node->engine = NULL;
    clear_kernel(node);
}

void sim_start(struct sim *sim, const char *spec)
{
    for (int i = 0; i < sim->count; i++) {
        if (sim->nodes[i].config.params.net_diameter == 0)
            sim_configure(sim, i, spec);
        sim_boot(sim, i);
    }
    sim_run(sim, AODV_SECOND / 2);
}

struct lookup {
    const char *name;
    int64_t value;
};

static void match_counter(void *sink, const char *name, int64_t value)
{
    struct lookup *lookup = sink;

    if (strcmp(name, lookup->name) == 0)
        lookup->value += value;
}

int64_t sim_counter(const struct sim *sim, int index, const char *name)
{
    const struct sim_node *node = &sim->nodes[index];
    struct lookup lookup = {name, 0};

    aodv_node_each_counter(node->engine, match_counter, &lookup);
    aodv_node_each_gauge(node->engine, match_counter, &lookup);
    for (size_t i = 0; i < node->config.policy_count; i++)
        aodv_node_policy_status(node->engine, node->config.policies[i].policy->name, match_counter,
                                &lookup);
    return lookup.value;
}

static void match_blacklisted(void *sink, const struct aodv_blacklist_info *entry)
{
    struct aodv_addr *wanted = sink;

    if (aodv_addr_equal(entry->addr, *wanted))
        *wanted = ADDR_NONE;
}

bool sim_has_blacklisted(const struct sim *sim, int judge, int accused)
{
    struct aodv_addr wanted = sim_addr(accused);

    aodv_node_each_blacklisted(sim->nodes[judge].engine, match_blacklisted, &wanted);
    return !aodv_addr_is_set(wanted);
}

/* Running */

struct sim_flow *sim_flow(struct sim *sim, int source, int dest, int per_second, aodv_time length)
{
    if (sim->flow_count == SIM_MAX_FLOWS)
        abort();
    sim->flows[sim->flow_count] =
        (struct sim_flow){source, dest, AODV_SECOND / per_second, sim->now, sim->now + length};
    return &sim->flows[sim->flow_count++];
}

/* A new loop must pass through the node that has just acted. */
static void check_for_loops(struct sim *sim, int actor)
{
    for (int dest = 0; dest < SIM_MAX_NODES; dest++) {
        int at = actor;

        if (!sim->changed[dest])
            continue;
        sim->changed[dest] = false;
        for (int hops = 0; at != SIM_NO_ROUTE && at != dest && hops <= sim->count; hops++)
            at = sim->nodes[at].next_hop[dest];
        if (at == SIM_NO_ROUTE || at == dest)
            continue;
        sim->loops++;
        if (sim->trace)
            printf("%9.4f %2d LOOP toward %d\n", (double)sim->now / 1e6, actor, dest);
    }
}

static void deliver(struct sim *sim)
{
    struct sim_frame *frame = land(sim);
    struct sim_node *node = &sim->nodes[frame->receiver];

    if (node->engine && frame->datagram.data)
        aodv_node_receive(node->engine, &frame->datagram, sim->now);
    else if (node->engine)
        route_data(node, frame->data);
    check_for_loops(sim, node->index);
    free(frame);
}

static aodv_time send_due(struct sim *sim)
{
    aodv_time next = AODV_NEVER;

    for (int i = 0; i < sim->flow_count; i++) {
        struct sim_flow *flow = &sim->flows[i];

        if (flow->next < flow->stop && flow->next <= sim->now) {
            flow->next += flow->interval;
            flow->sent++;
            if (sim->nodes[flow->source].engine)
                route_data(&sim->nodes[flow->source], (struct data){i, DATA_TTL, sim->now});
        }
        if (flow->next < flow->stop)
            next = MIN(next, flow->next);
    }
    return next;
}

static aodv_time tick_due(struct sim *sim)
{
    aodv_time next = AODV_NEVER;

    for (int i = 0; i < sim->count; i++) {
        struct aodv_node *engine = sim->nodes[i].engine;
        aodv_time deadline = engine ? aodv_node_deadline(engine) : AODV_NEVER;

        if (deadline <= sim->now) {
            aodv_node_tick(engine, sim->now);
            check_for_loops(sim, i);
            deadline = aodv_node_deadline(engine);
        }
        next = MIN(next, deadline);
    }
    return next;
}

void sim_run(struct sim *sim, aodv_time length)
{
    aodv_time end = sim->now + length;

    while (sim->now < end) {
        if (sim->medium.max_speed > 0 && sim->now >= sim->next_move) {
            sim_move(sim, MOVE_PERIOD);
            sim->next_move = sim->now + MOVE_PERIOD;
        }
        while (sim->frame_count > 0 && sim->frames[0]->when <= sim->now)
            deliver(sim);

        aodv_time next_packet = send_due(sim);
        aodv_time next_tick = tick_due(sim);
        aodv_time next = MIN(MIN(next_packet, next_tick), end);
        if (sim->medium.max_speed > 0)
            next = MIN(next, sim->next_move);
        if (sim->frame_count > 0)
            next = MIN(next, sim->frames[0]->when);
        sim->now = MAX(next, sim->now);
    }
}
