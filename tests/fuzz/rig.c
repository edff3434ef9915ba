#include "rig.h"

#include "core/engine/step.h"
#include "core/hooks/policies.h"
#include "keys/keys.h"
#include "policy/builtin.h"
#include "policy/receipts/format.h"
#include "policy/registry.h"
#include "wire/numbers.h"

#define MESH prefix_of(rig_host(0), rig_family == IPV6 ? 64 : 24)
#define FIRST_HOP_TIME (AODV_MS / 2)
#define MAX_CHOICES 32

enum family rig_family;

void rig_choose_family(uint8_t choice)
{
    rig_family = choice & RIG_IPV6 ? IPV6 : IPV4;
}

struct aodv_addr rig_addr(uint32_t bits)
{
    uint8_t wire[AODV_MAX_ADDR_SIZE] = {0};

    aodv_u32_write(wire, bits & ~0xffU);
    aodv_u32_write(wire + family_addr_size(rig_family) - 4,
                   rig_family == IPV6 ? bits & 0xff : bits);
    return aodv_addr_get(wire, family_addr_size(rig_family));
}

struct aodv_addr rig_host(uint8_t number)
{
    return rig_addr(0x0a000000U | number);
}

struct aodv_prefix rig_network(void)
{
    return prefix_of(rig_addr(0xc0000200), 24);
}

static bool is_mesh_host(struct aodv_prefix dest)
{
    return prefix_is_host(dest) && aodv_prefix_contains(MESH, dest.addr);
}

static void note_network(struct rig_node *node, struct aodv_prefix network, bool routed)
{
    for (size_t i = 0; i < node->network_count; i++)
        if (prefix_equal(node->networks[i], network))
            node->networks[i] = node->networks[--node->network_count];
    REQUIRE(node->network_count < COUNT(node->networks));
    if (routed)
        node->networks[node->network_count++] = network;
}

static struct aodv_next_hop *kernel_route(struct rig_node *node, struct aodv_addr dest)
{
    REQUIRE(prefix_has_host(MESH, dest));
    return &node->routes[addr_to_ipv4(dest) % RIG_HOSTS];
}

static bool is_attached(const struct rig_node *node, unsigned interface)
{
    return interface >= 1 && interface <= node->interface_count;
}

/* RIG_NODES or more if the address is no node's. */
static uint32_t index_of(struct aodv_addr addr)
{
    return addr_to_ipv4(addr) - addr_to_ipv4(rig_host(1));
}

static bool hears(const struct rig_node *node, const struct rig_node *sender)
{
    return !node->deaf && node != sender && (node->rig->is_ring || labs(node - sender) == 1);
}

/* The host */

static void send_datagram(void *user, const struct aodv_datagram *datagram)
{
    struct rig_node *node = user;
    struct rig *rig = node->rig;
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];

    REQUIRE(is_attached(node, datagram->interface));
    REQUIRE(datagram->size <= AODV_MAX_DATAGRAM);
    REQUIRE(
        !message_decode(datagram->data, datagram->size, rig_family, &rig->last_sent, unreachable));
    rig->last_sent.unreachable = NULL;
    rig->last_sent.unreachable_count = 0;
    if (rig->frames_sent - rig->frames_heard == RIG_FRAMES)
        return;
    if (rig->frames_sent == rig->frames_heard)
        rig->landing = rig->now + rig->hop_time;

    struct rig_frame *frame = &rig->frames[rig->frames_sent++ % RIG_FRAMES];
    frame->sender = node;
    frame->datagram = *datagram;
    frame->datagram.data = memcpy(frame->bytes, datagram->data, datagram->size);
}

static void set_route(void *user, struct aodv_prefix dest, struct aodv_next_hop via)
{
    REQUIRE(via.interface ? is_attached(user, via.interface) && prefix_has_host(MESH, via.addr)
                          : !is_mesh_host(dest));
    /* A network inside the mesh would take its hosts' packets. */
    REQUIRE(is_mesh_host(dest) || dest.length < MESH.length ||
            !aodv_prefix_contains(MESH, dest.addr));
    if (is_mesh_host(dest))
        *kernel_route(user, dest.addr) = via;
    else
        note_network(user, dest, true);
}

static void remove_route(void *user, struct aodv_prefix dest)
{
    if (!is_mesh_host(dest)) {
        note_network(user, dest, false);
        return;
    }

    struct aodv_next_hop *route = kernel_route(user, dest.addr);
    REQUIRE(route->interface);
    *route = (struct aodv_next_hop){0};
}

static void take_back(struct rig_node *node, const struct aodv_packet *packet)
{
    uint32_t number = aodv_u32_read(packet->data);

    REQUIRE(number < node->rig->packet_count && node->rig->held[number]);
    node->rig->held[number] = false;
}

static void release(void *user, const struct aodv_packet *packet, const struct aodv_next_hop *via)
{
    if (via || aodv_prefix_contains(MESH, packet->dest))
        REQUIRE(is_attached(user, (via ? via : kernel_route(user, packet->dest))->interface));
    take_back(user, packet);
}

static void discard(void *user, const struct aodv_packet *packet, bool unreachable)
{
    (void)unreachable;
    take_back(user, packet);
}

static void read_flows(void *user, const struct aodv_flow_key *only)
{
    struct rig_node *node = user;

    for (struct rig_flow *flow = node->flows; flow < node->flows + RIG_FLOWS; flow++)
        if (flow->packets && (!only || memcmp(only, &flow->key, sizeof *only) == 0))
            aodv_node_flow(node->engine, &flow->key, flow->packets);
}

static void read_links(void *user)
{
    struct rig_node *node = user;

    for (size_t i = 0; i < RIG_NODES; i++) {
        struct aodv_link_report report = node->radio[i];

        node->radio[i] = (struct aodv_link_report){0};
        if (report.delivered || report.failed || report.retries)
            aodv_node_link_report(node->engine,
                                  (struct aodv_next_hop){rig_host((uint8_t)(i + 1)), 1}, &report);
    }
}

static void probe_link(void *user, struct aodv_next_hop neighbor)
{
    struct rig_node *node = user;

    REQUIRE(is_attached(node, neighbor.interface));
    REQUIRE(node->interfaces[neighbor.interface - 1].probes);
    REQUIRE(prefix_has_host(MESH, neighbor.addr));
    node->probed = neighbor;
}

static void read_samples(void *user)
{
    struct rig_node *node = user;

    for (size_t i = 0; i < node->sample_count; i++)
        aodv_node_sample(node->engine, &node->samples[i].key, node->samples[i].sample);
    node->sample_count = 0;
}

static void set_pin(void *user, const struct aodv_flow_key *flow, const struct aodv_next_hop *via)
{
    struct rig_node *node = user;
    uint32_t source = index_of(flow->source), dest = index_of(flow->dest);

    REQUIRE(!via || (is_attached(node, via->interface) && prefix_has_host(MESH, via->addr)));
    if (source < RIG_NODES && dest < RIG_NODES)
        node->pins[source][dest] = via ? *via : (struct aodv_next_hop){0};
}

static void fix_link_address(void *user, struct aodv_next_hop neighbor, const uint8_t *address,
                             size_t size)
{
    REQUIRE(is_attached(user, neighbor.interface));
    REQUIRE(size <= AODV_MAX_LINK_ADDRESS && (address || size == 0));
}

static void fill_random(void *user, void *bytes, size_t size)
{
    struct rig *rig = ((struct rig_node *)user)->rig;

    for (size_t i = 0; i < size; i++) {
        rig->random = rig->random * UINT64_C(6364136223846793005) + 1;
        ((uint8_t *)bytes)[i] = (uint8_t)(rig->random >> 56);
    }
}

static void take_event(void *user, const struct aodv_event *event)
{
    (void)user;
    REQUIRE(!event->text || is_printable(event->text));
}

static void take_trace_word(void *user, const struct trace_word *word)
{
    (void)user;
    REQUIRE(word->clue_count <= MAX_TRACE_CLUES);
    for (size_t i = 0; i < word->clue_count; i++)
        REQUIRE(word->clues[i].fault < TRACE_FAULTS);
}

static const struct aodv_host host = {send_datagram,
                                      set_route,
                                      remove_route,
                                      release,
                                      discard,
                                      read_flows,
                                      fill_random,
                                      take_event,
                                      read_links,
                                      probe_link,
                                      .read_samples = read_samples,
                                      .set_pin = set_pin,
                                      fix_link_address,
                                      .trace_word = take_trace_word};

/* Configurations */

static void distort(struct body *body, const struct rig_lie *lie, int most)
{
    body->size = (size_t)MIN(MAX((int)body->size + lie->growth, 1), most);
    for (size_t i = 0; i < sizeof lie->bits; i++)
        body->bytes[(lie->at + i) % body->size] ^= lie->bits[i];
}

static bool tell_lie(struct aodv_context *ctx, struct aodv_message *msg,
                     const struct aodv_message *relayed)
{
    struct rig_lie *lie = aodv_state(ctx);
    struct body body = {.size = 0};

    (void)relayed;
    if (msg->type != lie->type || lie->times == 0)
        return true;
    lie->times--;
    msg->flags ^= lie->flags;
    msg->hops ^= lie->hops;

    const uint8_t *path = aodv_nested_get(msg, NESTED_PATH, &body.size);
    if (path) {
        memcpy(body.bytes, path, body.size);
        distort(&body, lie, UINT8_MAX);
        aodv_nested_set(msg, NESTED_PATH, body.bytes, body.size);
    } else {
        body_read(&body, msg);
        distort(&body, lie, MAX_BODY);
        body_write(&body, msg);
    }
    return !lie->withheld;
}

static const struct aodv_policy puppet = {.abi = AODV_POLICY_ABI,
                                          .name = "puppet",
                                          .state_size = sizeof(struct rig_lie),
                                          .send = tell_lie};

/* Sets of policies, by those that they leave out. */
static const char *const all_but[] = {
    "reverse hmac sign", "verify hmac sign", "reverse probe hmac", "verify probe hmac",
    "reverse probe",     "verify probe",     "reverse sign",       "verify sign",
};

static void add_identity(struct aodv_config *config, uint8_t number)
{
#if HAVE_OPENSSL
    struct identity identity = {{rig_host(number), number, .announced = {rig_network()}, 1},
                                .private_key = {'n', number},
                                .mesh_key = {'m'}};
    struct key_text file;
    struct aodv_text error;

    REQUIRE(identity_certify(&identity, (const uint8_t[KEY_SIZE]){'a'}));
    identity_format(&file, &identity);
    REQUIRE(aodv_config_add_secret(config, "identity", file.text, file.size, &error));
#else
    (void)config, (void)number;
#endif
}

static void add_policies(struct aodv_config *config, size_t choice)
{
    struct aodv_text error;

    for (const struct aodv_policy *const *policy = builtin_policies; *policy; policy++) {
        bool wanted = choice < COUNT(all_but) && !strstr(all_but[choice], (*policy)->name) &&
                      *policy != &policy_verify_relays;

        if (choice >= COUNT(all_but))
            for (const char *const *name = modes[choice - COUNT(all_but)].policies; *name; name++)
                wanted |= strcmp(*name, (*policy)->name) == 0;
        REQUIRE(!wanted || aodv_config_add_policy(config, *policy, &error));
    }
    REQUIRE(aodv_config_add_policy(config, &puppet, &error));
}

/* They are kept, as making an identity takes longer than most runs. */
static const struct aodv_config *config_for(const struct rig_node *node, size_t choice)
{
    static struct aodv_config configs[FAMILIES][RIG_NODES][2][MAX_CHOICES];
    bool other_metric = choice >= RIG_OTHER_METRIC;
    size_t index = (size_t)(node - node->rig->nodes), count = COUNT(all_but);
    struct aodv_text error;

    for (const struct mode *mode = modes; mode->name && count < MAX_CHOICES; mode++)
        count++;

    choice = choice % RIG_IPV6 % count;

    struct aodv_config *config = &configs[rig_family][index][other_metric][choice];
    if (config->policy_count == 0) {
        allocation_spare(true);
        aodv_config_init(config);
        config->family = rig_family;
        add_policies(config, choice);
        add_identity(config, (uint8_t)(index + 1));
        if (index == RIG_NODES - 1)
            config->announce = (struct aodv_networks){{rig_network()}, 1};
        else
            config->accept = (struct aodv_networks){{family_everything(rig_family)}, 1};
        config->literal = other_metric && choice % 2;
        REQUIRE(aodv_config_finish(config, &error));
        if (other_metric)
            config->params.metric =
                config->params.metric == AODV_METRIC_COST ? AODV_METRIC_HOPS : AODV_METRIC_COST;
        allocation_spare(false);
    }
    return config;
}

/* Driving it */

void rig_attach(struct rig_node *node)
{
    aodv_node_attach(node->engine, MESH, node->interfaces, node->interface_count, node->rig->now);
}

void rig_reload(struct rig_node *node, uint8_t choice)
{
    struct aodv_text error;

    REQUIRE(aodv_node_configure(node->engine, config_for(node, choice), node->rig->now, &error) ||
            allocation_failed() || strstr(error.text, "identity"));
}

struct rig *rig_new(uint8_t choice)
{
    struct rig *rig = calloc(1, sizeof *rig);
    struct aodv_text error;

    rig_choose_family(choice);
    for (uint8_t i = 0; rig && i < RIG_NODES; i++) {
        struct rig_node *node = &rig->nodes[i];

        rig->hop_time = FIRST_HOP_TIME;
        *node = (struct rig_node){
            rig,
            NULL,
            {{1, rig_host(i + 1), .probes = i != 1, 6, {2, [5] = i}}, {2, rig_host(i + 1)}},
            1};
        node->engine = aodv_node_new(config_for(node, choice), &host, node, 0, 0, &error);
        if (!node->engine) {
            REQUIRE(allocation_failed());
            rig_free(rig);
            return NULL;
        }
        rig_attach(node);
        aodv_node_set_local_routes(node->engine, (struct aodv_prefix[]){rig_network()},
                                   i == RIG_NODES - 1, 0);
    }
    return rig;
}

void rig_free(struct rig *rig)
{
    for (struct rig_node *node = rig->nodes; node < rig->nodes + RIG_NODES; node++) {
        if (node->engine)
            aodv_node_leave(node->engine, rig->now);
        aodv_node_free(node->engine);
        REQUIRE(node->network_count == 0);
        for (size_t i = 0; i < RIG_HOSTS; i++)
            REQUIRE(!node->routes[i].interface);
        for (size_t source = 0; source < RIG_NODES; source++)
            for (size_t dest = 0; dest < RIG_NODES; dest++)
                REQUIRE(!node->pins[source][dest].interface);
    }
    for (size_t i = 0; i < rig->packet_count; i++)
        REQUIRE(!rig->held[i]);
    free(rig);
}

void rig_packet(struct rig_node *node, struct aodv_addr source, struct aodv_addr dest)
{
    struct rig *rig = node->rig;
    uint8_t data[4];
    struct aodv_packet packet = {
        source, dest,       aodv_addr_equal(source, node->interfaces[0].addr), rig->packet_count,
        data,   sizeof data};

    if (rig->packet_count == RIG_PACKETS)
        return;
    aodv_u32_write(data, rig->packet_count);
    rig->held[rig->packet_count++] = true;
    aodv_node_packet(node->engine, &packet, rig->now);
}

static void take_sample(struct rig_node *node, struct aodv_flow_key key, struct aodv_sample packet,
                        bool sent)
{
    packet.flags = sent ? packet.flags | AODV_SAMPLE_SENT : 0;
    if (node->sample_count < RIG_SAMPLES)
        node->samples[node->sample_count++] = (struct rig_sample){key, packet};
}

void rig_carry(struct rig_node *source, struct rig_node *dest, struct aodv_sample packet,
               bool exposed)
{
    struct rig *rig = source->rig;
    size_t from = (size_t)(source - rig->nodes), to = (size_t)(dest - rig->nodes);
    struct aodv_flow_key key = {rig_host((uint8_t)(from + 1)), rig_host((uint8_t)(to + 1))};

    packet.fingerprint = ++rig->fingerprint;
    for (struct rig_node *node = source; packet.ttl > 0; packet.ttl--) {
        struct aodv_next_hop via =
            node->pins[from][to].interface ? node->pins[from][to] : *kernel_route(node, key.dest);
        uint32_t next = index_of(via.addr);
        enum rig_harm harm = exposed && next < RIG_NODES ? node->harm[next] : RIG_INTACT;

        if (node != dest && !via.interface) {
            rig_packet(node, key.source, key.dest);
            return;
        }
        if (harm == RIG_REFUSED)
            return;
        node->flows[from].key = key;
        node->flows[from].packets++;
        if (node == dest)
            return;
        take_sample(node, key, packet, true);
        if (harm == RIG_LOST || next >= RIG_NODES || !hears(&rig->nodes[next], node))
            return;
        if (harm == RIG_CHANGED)
            packet.fingerprint = ~packet.fingerprint;
        if (harm == RIG_TTL_CUT)
            packet.ttl = MIN(packet.ttl, 2);
        node = &rig->nodes[next];
        take_sample(node, key, packet, false);
    }
}

/* Every configuration has one. */
static struct aodv_context *puppet_of(const struct rig_node *node)
{
    size_t i = 0;

    while (policies_at(node->engine, i)->source != &puppet)
        i++;
    return policies_at(node->engine, i);
}

void rig_lie(struct rig_node *node, const struct rig_lie *lie)
{
    *(struct rig_lie *)aodv_state(puppet_of(node)) = *lie;
}

void rig_speak(struct rig_node *node, const struct aodv_message *msg)
{
    step_begin(node->engine, node->rig->now);
    aodv_send(puppet_of(node), msg, NULL);
    step_end(node->engine);
}

static void deliver(struct rig *rig)
{
    const struct rig_frame *frame = &rig->frames[rig->frames_heard % RIG_FRAMES];

    for (struct rig_node *node = rig->nodes; node < rig->nodes + RIG_NODES; node++)
        if (hears(node, frame->sender) &&
            (!aodv_addr_is_set(frame->datagram.to) ||
             aodv_addr_equal(frame->datagram.to, node->interfaces[0].addr)))
            aodv_node_receive(node->engine, &frame->datagram, rig->now);
    rig->frames_heard++;
}

static void check_route(void *sink, const struct aodv_route_info *route)
{
    struct rig_node *node = sink;

    if (!is_mesh_host(route->dest))
        return;

    const struct aodv_next_hop *set = kernel_route(node, route->dest.addr);
    REQUIRE(route->valid == (set->interface != 0));
    if (!route->valid)
        return;
    REQUIRE(set->interface == route->via.interface && aodv_addr_equal(set->addr, route->via.addr));
    REQUIRE(is_attached(node, set->interface));
    REQUIRE(!aodv_addr_equal(set->addr, node->interfaces[0].addr));
    REQUIRE(!aodv_addr_equal(route->dest.addr, node->interfaces[0].addr));
}

/* A NaN fails each comparison. */
static void check_neighbor(void *sink, const struct aodv_neighbor_info *neighbor)
{
    (void)sink;
    REQUIRE(neighbor->loss >= 0 && neighbor->loss < 1);
    REQUIRE(neighbor->cost >= 100 && neighbor->cost <= UINT32_MAX / (MAX_HOPS + 1));
    REQUIRE(neighbor->round_trip >= 0);
}

static void deliver_due(struct rig *rig)
{
    if (rig->now < rig->landing)
        return;
    for (size_t sent = rig->frames_sent; rig->frames_heard < sent;)
        deliver(rig);
    rig->landing = rig->now + rig->hop_time;
}

void rig_run(struct rig *rig, aodv_time span)
{
    aodv_time end = rig->now + span;

    for (;;) {
        aodv_time next = rig->frames_heard < rig->frames_sent ? rig->landing : AODV_NEVER;

        for (size_t i = 0; i < RIG_NODES; i++)
            next = MIN(next, aodv_node_deadline(rig->nodes[i].engine));
        if (next > end)
            break;
        rig->now = MAX(rig->now, next);
        deliver_due(rig);
        for (size_t i = 0; i < RIG_NODES; i++)
            aodv_node_tick(rig->nodes[i].engine, rig->now);
    }
    rig->now = end;
    for (size_t i = 0; i < RIG_NODES; i++) {
        aodv_node_each_route(rig->nodes[i].engine, check_route, &rig->nodes[i]);
        aodv_node_each_neighbor(rig->nodes[i].engine, check_neighbor, NULL);
    }
}
