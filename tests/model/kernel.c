#include "kernel.h"

#include <netinet/in.h>
#include <string.h>
#include <sys/param.h>

#define FIRST_TTL 64
#define SENDERS_PORT 40000

/* Offsets in struct data's bytes */
enum { AT_LENGTH = 2, AT_ID = 4, AT_TTL = 8, AT_PROTOCOL = 9, AT_PORTS = 20, AT_PAYLOAD = 28 };

void kernel_clear(struct sim_node *node)
{
    memset(node->external, 0, sizeof node->external);
    node->sample_count = 0;
    for (int dest = 0; dest < SIM_MAX_NODES; dest++) {
        node->next_hop[dest] = SIM_NO_ROUTE;
        for (int source = 0; source < SIM_MAX_NODES; source++)
            node->flows[source][dest] = (struct sim_kernel_flow){.pin = SIM_NO_ROUTE};
    }
}

/* Samples */

static uint64_t hash(uint64_t secret, const void *bytes, size_t size)
{
    uint8_t key[AODV_KEY_SIZE] = {0};

    memcpy(key, &secret, sizeof secret);
    return aodv_hash(key, bytes, size);
}

static uint64_t fingerprint(struct data data)
{
    data.bytes[AT_TTL] = 0;
    return hash(0, data.bytes, sizeof data.bytes);
}

/* It goes by the IP header's ID, which is what an adversary that knows the rule reads too. */
static bool is_picked(const struct sim *sim, const struct data *data, uint64_t secret)
{
    return sim->medium.sample_one_in == 0 ||
           hash(secret, data->bytes + AT_ID, 2) % sim->medium.sample_one_in == 0;
}

static void take_sample(struct sim_node *node, const struct data *data, uint8_t flags)
{
    const struct sim_flow *flow = &node->sim->flows[data->flow];
    uint64_t secret = node->flows[flow->source][flow->dest].secret;
    uint8_t kept = (is_picked(node->sim, data, 0) ? AODV_SAMPLE_KEPT_BY_ALL : 0) |
                   (secret && is_picked(node->sim, data, secret) ? AODV_SAMPLE_KEPT_BY_SECRET : 0);

    if (kept && node->sample_count < SIM_MAX_SAMPLES)
        node->samples[node->sample_count++] =
            (struct sim_sample){{sim_addr(flow->source), sim_addr(flow->dest)},
                                {fingerprint(*data), 0, (uint16_t)(IP_AND_UDP_HEADERS + flow->size),
                                 flow->port, IPPROTO_UDP, data->bytes[AT_TTL], flags | kept}};
}

void kernel_read_samples(void *user)
{
    struct sim_node *node = user;

    for (size_t i = 0; i < node->sample_count; i++)
        aodv_node_sample(node->engine, &node->samples[i].key, node->samples[i].sample);
    node->sample_count = 0;
}

/* Forwarding */

int sim_next_hop(const struct sim *sim, int index, int source, int dest)
{
    const struct sim_node *node = &sim->nodes[index];
    int pin = node->flows[source][dest].pin;

    return pin != SIM_NO_ROUTE ? pin : node->next_hop[dest];
}

static void transmit(struct sim_node *node, struct data data, int next_hop)
{
    struct sim *sim = node->sim;
    const struct sim_flow *flow = &sim->flows[data.flow];

    node->flows[flow->source][flow->dest].packets++;
    take_sample(node, &data, AODV_SAMPLE_SENT);
    data.local = false;
    if (next_hop >= 0 && sim_uniform(sim) >= sim->data_loss[node->index][next_hop])
        medium_send(sim, &(struct sim_frame){.kind = FRAME_DATA, node->index, next_hop, data});
}

static void arrive(struct sim_node *node, const struct data *data)
{
    struct sim *sim = node->sim;
    struct sim_flow *flow = &sim->flows[data->flow];

    node->flows[flow->source][flow->dest].packets++;
    take_sample(node, data, 0);
    if (fingerprint(*data) != data->as_sent)
        return;
    flow->delivered_late += data->sent >= flow->late_from;
    flow->total_delay += sim->now - data->sent;
    if (flow->delivered++ == 0)
        flow->first_delivery = sim->now;
    else
        flow->longest_gap = MAX(flow->longest_gap, sim->now - flow->last_delivery);
    flow->last_delivery = sim->now;
}

void kernel_receive(struct sim_node *node, struct data data)
{
    struct sim *sim = node->sim;
    const struct sim_flow *flow = &sim->flows[data.flow];
    int next_hop = sim_next_hop(sim, node->index, flow->source, flow->dest);

    if (node->index == flow->dest || (flow->dest == SIM_OUTSIDE && node->config.announce.count)) {
        arrive(node, &data);
        return;
    }
    if (next_hop == SIM_NO_ROUTE && sim->now < node->stalled_until) {
        medium_schedule(sim, &(struct sim_frame){.kind = FRAME_DATA, .receiver = node->index, data},
                        node->stalled_until);
        return;
    }
    if (!data.local) {
        take_sample(node, &data, 0);
        if (node->carried++ == 0)
            node->first_carried_at = sim->now;
        node->carried_at = sim->now;
        if (data.bytes[AT_TTL]-- <= 1)
            return;
    }
    if (next_hop != SIM_NO_ROUTE)
        transmit(node, data, next_hop);
    else
        aodv_node_packet(node->engine,
                         &(struct aodv_packet){sim_addr(flow->source), sim_addr(flow->dest),
                                               data.local, 0, (uint8_t *)&data, sizeof data},
                         sim->now);
}

static void write_u16(uint8_t *wire, size_t value)
{
    wire[0] = (uint8_t)(value >> 8);
    wire[1] = (uint8_t)value;
}

double sim_late_percent(const struct sim_flow *flow)
{
    return 100.0 * flow->delivered_late / MAX(flow->sent_late, 1);
}

void kernel_originate(struct sim *sim, int index)
{
    struct sim_flow *flow = &sim->flows[index];
    struct data data = {{0x45, [AT_TTL] = FIRST_TTL, [AT_PROTOCOL] = IPPROTO_UDP},
                        .flow = index,
                        .local = true,
                        .sent = sim->now};

    write_u16(data.bytes + AT_LENGTH, IP_AND_UDP_HEADERS + flow->size);
    write_u16(data.bytes + AT_ID, flow->sent);
    write_u16(data.bytes + AT_PORTS, SENDERS_PORT + (size_t)index);
    write_u16(data.bytes + AT_PORTS + 2, flow->port);
    aodv_u32_write(data.bytes + AT_PAYLOAD, flow->sent);
    flow->sent_late += sim->now >= flow->late_from;
    data.as_sent = fingerprint(data);
    kernel_receive(&sim->nodes[flow->source], data);
}

/* The engine's other callbacks */

/* Longest prefix first, as in the kernel. */
static bool set_external(struct sim_node *node, struct aodv_prefix dest,
                         struct sim_external_route route)
{
    if (!aodv_prefix_contains(dest, sim_addr(SIM_OUTSIDE)))
        return false;
    node->external[dest.length] = route;
    node->next_hop[SIM_OUTSIDE] = SIM_NO_ROUTE;
    for (int length = 0; length <= 8 * AODV_MAX_ADDR_SIZE; length++)
        if (node->external[length].present)
            node->next_hop[SIM_OUTSIDE] = node->external[length].next_hop;
    node->sim->changed[SIM_OUTSIDE] = true;
    return true;
}

void kernel_set_route(void *user, struct aodv_prefix dest, struct aodv_next_hop via)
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

void kernel_remove_route(void *user, struct aodv_prefix dest)
{
    struct sim_node *node = user;
    int index = sim_index(node->sim, dest.addr);

    if (!set_external(node, dest, (struct sim_external_route){0}) && index >= 0)
        node->next_hop[index] = SIM_NO_ROUTE;
}

/* NULL if the model has no such nodes. */
static struct sim_kernel_flow *flow_of(struct sim_node *node, const struct aodv_flow_key *key)
{
    int source = sim_index(node->sim, key->source), dest = sim_index(node->sim, key->dest);

    return source >= 0 && dest >= 0 ? &node->flows[source][dest] : NULL;
}

void kernel_set_pin(void *user, const struct aodv_flow_key *key, const struct aodv_next_hop *via)
{
    struct sim_node *node = user;
    struct sim_kernel_flow *flow = flow_of(node, key);

    if (!flow)
        return;

    int source = sim_index(node->sim, key->source), dest = sim_index(node->sim, key->dest);
    int before = sim_next_hop(node->sim, node->index, source, dest);

    flow->pin = via ? sim_index(node->sim, via->addr) : SIM_NO_ROUTE;
    node->route_changes += via && before != SIM_NO_ROUTE && before != flow->pin;
}

void kernel_set_secret(void *user, const struct aodv_flow_key *key,
                       const uint8_t secret[AODV_KEY_SIZE])
{
    struct sim_kernel_flow *flow = flow_of(user, key);

    if (flow)
        memcpy(&flow->secret, secret, sizeof flow->secret);
}

static struct data data_of(const struct aodv_packet *packet)
{
    struct data data;

    memcpy(&data, packet->data, sizeof data);
    return data;
}

void kernel_release(void *user, const struct aodv_packet *packet, const struct aodv_next_hop *via)
{
    struct sim_node *node = user;

    transmit(node, data_of(packet), sim_index(node->sim, via->addr));
}

void kernel_discard(void *user, const struct aodv_packet *packet, bool unreachable)
{
    const struct sim_node *node = user;

    node->sim->flows[data_of(packet).flow].unreachable += unreachable;
}

void kernel_read_flows(void *user, const struct aodv_flow_key *only)
{
    const struct sim_node *node = user;

    for (int i = 0; i < node->sim->flow_count; i++) {
        const struct sim_flow *flow = &node->sim->flows[i];
        struct aodv_flow_key key = {sim_addr(flow->source), sim_addr(flow->dest)};

        if (!only || memcmp(only, &key, sizeof key) == 0)
            aodv_node_flow(node->engine, &key, node->flows[flow->source][flow->dest].packets);
    }
}
