#include "kernel.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define MOVE_PERIOD (100 * AODV_MS)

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

enum family sim_family(void)
{
    static int family = -1;

    if (family < 0)
        family = getenv("SIM_IPV6") ? IPV6 : IPV4;
    return (enum family)family;
}

/* 10.66.0.1 or fd66::1 and so on; outside, 203.0.113.1 or 2001:db8::1. */
struct aodv_addr sim_addr(int index)
{
    static const uint8_t networks[FAMILIES][2][AODV_MAX_ADDR_SIZE] = {
        {{10, 66}, {203, 0, 113}}, {{0xfd, 0x66}, {0x20, 0x01, 0x0d, 0xb8}}};
    size_t size = family_addr_size(sim_family());
    uint8_t wire[AODV_MAX_ADDR_SIZE];

    memcpy(wire, networks[sim_family()][index == SIM_OUTSIDE], sizeof wire);
    wire[size - 1] = (uint8_t)(index == SIM_OUTSIDE ? 1 : index + 1);
    return aodv_addr_get(wire, size);
}

struct aodv_prefix sim_prefix(unsigned ipv4_length)
{
    if (sim_family() == IPV4)
        return prefix_of(sim_addr(0), ipv4_length);
    return prefix_of(sim_addr(0), ipv4_length == 24 ? 64 : 96 + ipv4_length);
}

int sim_index(const struct sim *sim, struct aodv_addr addr)
{
    int index = addr.bytes[sizeof addr.bytes - 1] - 1;

    if (index >= 0 && index < sim->count && aodv_addr_equal(addr, sim_addr(index)))
        return index;
    return aodv_addr_equal(addr, sim_addr(SIM_OUTSIDE)) ? SIM_OUTSIDE : -1;
}

/* The host's callbacks */

static void trace_message(const struct sim_node *node, const struct aodv_datagram *datagram)
{
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];
    const struct sim *sim = node->sim;
    struct aodv_message msg;

    if (message_decode(datagram->data, datagram->size, sim_family(), &msg, unreachable) ||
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
        sim->control_bytes += IP_AND_UDP_HEADERS + datagram->size;
        sim->sent_by_type[datagram->data[0]]++;
    }
    if (!sim->tap || sim->tap(sim, node->index, datagram))
        sim_transmit(sim, node->index, datagram);
}

static void on_random(void *user, void *bytes, size_t size)
{
    const struct sim_node *node = user;

    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t value = sim_random(node->sim, UINT64_MAX);
        size_t part = MIN(sizeof value, size - at);

        /* The low bytes, so that a short integer is the same on a big-endian machine. */
        memcpy((char *)bytes + at,
               (char *)&value + (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? sizeof value - part : 0),
               part);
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
    if (event->type == AODV_EVENT_AVOID && !node->adversary && sim_index(sim, event->via) >= 0)
        sim->nodes[sim_index(sim, event->via)].avoided++;
    node->warnings += event->type == AODV_EVENT_WARNING;
    if (event->type == AODV_EVENT_BLACKLIST_ADD && subject >= 0 && !node->adversary &&
        sim->nodes[subject].convictions++ == 0)
        sim->nodes[subject].convicted_at = sim->now;
}

static void on_read_links(void *user)
{
    struct sim_node *node = user;

    for (int i = 0; node->sim->medium.radio_reports && i < node->sim->count; i++) {
        if (node->radio[i].bits_per_second > 0)
            aodv_node_link_report(node->engine, (struct aodv_next_hop){sim_addr(i), SIM_INTERFACE},
                                  &node->radio[i]);
        node->radio[i] = (struct aodv_link_report){0};
    }
}

static void on_probe_link(void *user, struct aodv_next_hop neighbor)
{
    const struct sim_node *node = user;
    int index = sim_index(node->sim, neighbor.addr);

    if (index >= 0 && index < node->sim->count)
        medium_send(node->sim, &(struct sim_frame){.kind = FRAME_PROBE, node->index, index});
}

static const struct aodv_host host = {
    .send = on_send,
    .set_route = kernel_set_route,
    .remove_route = kernel_remove_route,
    .release = kernel_release,
    .discard = kernel_discard,
    .read_flows = kernel_read_flows,
    .random = on_random,
    .event = on_event,
    .read_links = on_read_links,
    .probe_link = on_probe_link,
    .read_samples = kernel_read_samples,
    .set_flow_secret = kernel_set_secret,
    .set_pin = kernel_set_pin,
};

/* Nodes */

struct sim *sim_new(uint64_t seed, int count)
{
    struct sim *sim = must(calloc(1, sizeof *sim));

    sim->random = seed * 1000003;
    sim->motion_random = ~sim->random;
    sim->count = count;
    sim->mesh = sim_prefix(24);
    sim->medium = (struct sim_medium){.delay = AODV_MS / 2, .range = 250};
    sim->trace = getenv("SIM_TRACE");
    for (int i = 0; i < count; i++) {
        sim->nodes[i].sim = sim;
        sim->nodes[i].index = i;
        kernel_clear(&sim->nodes[i]);
    }
    return sim;
}

void sim_free(struct sim *sim)
{
    for (int i = 0; i < sim->count; i++) {
        aodv_node_free(sim->nodes[i].engine);
        aodv_config_free(&sim->nodes[i].config);
    }
    medium_free(sim);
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
    aodv_node_set_sampling(node->engine, !node->takes_no_samples);
    aodv_node_attach(
        node->engine, sim->mesh,
        &(struct aodv_interface){SIM_INTERFACE, sim_addr(index), !sim->medium.no_probes}, 1,
        sim->now);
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
    kernel_clear(node);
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
    sim->flows[sim->flow_count] = (struct sim_flow){
        source, dest, AODV_SECOND / per_second, sim->now, sim->now + length, 100, 9000};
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

/* The kernel of a stalled node goes on. What is for its daemon waits in the socket. */
static void deliver(struct sim *sim, const struct sim_frame *frame)
{
    struct sim_node *node = &sim->nodes[frame->receiver];

    if (!node->engine)
        return;
    if (frame->kind == FRAME_DATA)
        kernel_receive(node, frame->data);
    else if (frame->kind == FRAME_PROBE)
        medium_send(sim,
                    &(struct sim_frame){.kind = FRAME_PROBE_ANSWER, node->index, frame->sender});
    else if (sim->now < node->stalled_until)
        medium_schedule(sim, frame, node->stalled_until);
    else if (frame->kind == FRAME_CONTROL)
        aodv_node_receive(node->engine, &frame->datagram, sim->now);
    else
        aodv_node_link_alive(
            node->engine, (struct aodv_next_hop){sim_addr(frame->sender), SIM_INTERFACE}, sim->now);
    check_for_loops(sim, node->index);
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
                kernel_originate(sim, i);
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
        aodv_time deadline =
            engine ? MAX(aodv_node_deadline(engine), sim->nodes[i].stalled_until) : AODV_NEVER;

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
        for (struct sim_frame *frame; (frame = medium_receive(sim)); free(frame))
            deliver(sim, frame);

        aodv_time next_packet = send_due(sim);
        aodv_time next_tick = tick_due(sim);
        aodv_time next = MIN(MIN(next_packet, next_tick), end);
        if (sim->medium.max_speed > 0)
            next = MIN(next, sim->next_move);
        next = MIN(next, medium_deadline(sim));
        sim->now = MAX(next, sim->now);
    }
}
