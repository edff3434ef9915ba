#include "bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define NETWORK 0x0a000000

struct aodv_addr node(unsigned n)
{
    return n ? addr_from_ipv4(NETWORK + n) : ADDR_NONE;
}

unsigned number_of(struct aodv_addr addr)
{
    return addr_to_ipv4(addr) % BENCH_NODES;
}

static void on_send(void *user, const struct aodv_datagram *datagram)
{
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];
    struct bench *bench = user;

    if (bench->silent && number_of(datagram->to) == bench->silent && bench->failed_frames++ == 0)
        bench->failing_since = bench->now;
    if (bench->sent_count == BENCH_LOG_SIZE)
        return;

    struct sent *sent = &bench->sent[bench->sent_count++];
    assert_null(message_decode(datagram->data, datagram->size, IPV4, &sent->msg, unreachable));
    sent->at = bench->now;
    sent->size = datagram->size;
    sent->msg.to = datagram->to;
    sent->msg.from = datagram->from;
    sent->msg.ttl = datagram->ttl;
    sent->msg.interface = datagram->interface;
    sent->unreachable = NULL;
    if (sent->msg.unreachable) {
        sent->unreachable = malloc(sizeof unreachable);
        assert_non_null(sent->unreachable);
        sent->msg.unreachable = memcpy(sent->unreachable, unreachable, sizeof unreachable);
    }
}

static void on_set_route(void *user, struct aodv_prefix dest, struct aodv_next_hop via)
{
    struct bench *bench = user;

    bench->next_hop[number_of(dest.addr)] = (uint16_t)number_of(via.addr);
}

static void on_remove_route(void *user, struct aodv_prefix dest)
{
    struct bench *bench = user;

    bench->next_hop[number_of(dest.addr)] = 0;
    bench->route_removals++;
}

static void on_release(void *user, const struct aodv_packet *packet,
                       const struct aodv_next_hop *via)
{
    struct bench *bench = user;

    assert_true(aodv_addr_is_set(via->addr));
    bench->released[bench->released_count++ % BENCH_LOG_SIZE] = packet->data[0];
}

static void on_discard(void *user, const struct aodv_packet *packet, bool unreachable)
{
    struct bench *bench = user;

    (void)packet;
    bench->discarded++;
    bench->unreachable += unreachable;
}

static void on_read_flows(void *user, const struct aodv_flow_key *only)
{
    struct bench *bench = user;

    (void)only;
    if (bench->flow_dest)
        aodv_node_flow(bench->node,
                       &(struct aodv_flow_key){node(bench->flow_source), node(bench->flow_dest)},
                       ++bench->flow_packets);
}

static void on_random(void *user, void *bytes, size_t size)
{
    struct bench *bench = user;

    for (size_t i = 0; i < size; i++) {
        bench->random = bench->random * UINT64_C(6364136223846793005) + 1;
        ((uint8_t *)bytes)[i] = (uint8_t)(bench->random >> 56);
    }
}

static void on_event(void *user, const struct aodv_event *event)
{
    struct bench *bench = user;

    if (event->type != AODV_EVENT_WARNING)
        return;
    bench->warnings++;
    snprintf(bench->last_warning, sizeof bench->last_warning, "%s", event->text);
}

static void on_read_links(void *user)
{
    struct bench *bench = user;
    /* A radio takes some time to give up. */
    uint32_t failed = bench->now > bench->failing_since ? bench->failed_frames : 0;

    for (unsigned n = 2; bench->has_radio && n <= 4; n++)
        aodv_node_link_report(
            bench->node, (struct aodv_next_hop){node(n), 1},
            &(struct aodv_link_report){.failed = n == bench->silent ? failed : 0});
    bench->failed_frames -= failed;
}

static void on_probe_link(void *user, struct aodv_next_hop neighbor)
{
    struct bench *bench = user;

    bench->probed = number_of(neighbor.addr);
}

struct bench *bench_boot(const struct aodv_policy *policy, const char *const *settings)
{
    static const struct aodv_host host = {on_send,       on_set_route,  on_remove_route, on_release,
                                          on_discard,    on_read_flows, on_random,       on_event,
                                          on_read_links, on_probe_link};
    struct bench *bench = calloc(1, sizeof *bench);
    struct aodv_config config;
    struct aodv_text error;

    assert_non_null(bench);
    aodv_config_init(&config);
    assert_true(!policy || aodv_config_add_policy(&config, policy, &error));
    for (; settings && *settings; settings += 2)
        assert_true(aodv_config_set(&config, "aodv", settings[0], settings[1], &error));
    assert_true(aodv_config_finish(&config, &error));
    bench->node = aodv_node_new(&config, &host, bench, 0, 0, &error);
    assert_non_null(bench->node);
    aodv_config_free(&config);
    aodv_node_attach(bench->node, prefix_of(node(SELF), 16),
                     &(struct aodv_interface){1, node(SELF), .probes = true}, 1, 0);
    return bench;
}

struct bench *bench_new(const struct aodv_policy *policy, const char *const *settings)
{
    struct bench *bench = bench_boot(policy, settings);

    bench_wait(bench, 60 * AODV_SECOND);
    bench_clear(bench);
    return bench;
}

void bench_clear(struct bench *bench)
{
    for (size_t i = 0; i < bench->sent_count; i++)
        free(bench->sent[i].unreachable);
    bench->sent_count = bench->answered = 0;
}

void bench_free(struct bench *bench)
{
    aodv_node_free(bench->node);
    bench_clear(bench);
    free(bench);
}

static void deliver(struct bench *bench, unsigned from, const struct aodv_message *msg)
{
    uint8_t wire[AODV_MAX_DATAGRAM];

    aodv_node_receive(bench->node,
                      &(struct aodv_datagram){MAX(msg->interface, 1), node(from), msg->to, msg->ttl,
                                              wire, aodv_encode(msg, wire)},
                      bench->now);
}

static bool is_link_check(const struct aodv_message *msg)
{
    return msg->type == AODV_RREQ && aodv_addr_equal(msg->dest, msg->to);
}

static void answer(struct bench *bench)
{
    if (bench->probed && bench->probed != bench->silent)
        aodv_node_link_alive(bench->node, (struct aodv_next_hop){node(bench->probed), 1},
                             bench->now);
    bench->probed = 0;
    while (bench->answered < bench->sent_count) {
        const struct aodv_message *msg = &bench->sent[bench->answered++].msg;
        unsigned neighbor = number_of(msg->to);
        struct aodv_message reply = rrep(neighbor, msg->dest_seq, SELF, 0);

        reply.interface = msg->interface;
        if (neighbor == BROADCAST || neighbor == bench->silent || neighbor == bench->stalled)
            continue;
        if (msg->type == AODV_RREP && (msg->flags & AODV_RREP_ACK_REQUIRED))
            reply.type = AODV_RREP_ACK;
        else if (!is_link_check(msg))
            continue;
        deliver(bench, neighbor, &reply);
    }
}

void bench_wait(struct bench *bench, aodv_time length)
{
    aodv_time end = bench->now + length;

    for (answer(bench); aodv_node_deadline(bench->node) <= end; answer(bench)) {
        bench->now = MAX(bench->now, aodv_node_deadline(bench->node));
        aodv_node_tick(bench->node, bench->now);
    }
    bench->now = end;
}

void bench_hear(struct bench *bench, unsigned from, struct aodv_message msg)
{
    deliver(bench, from, &msg);
    bench_wait(bench, msg.type == AODV_RREQ ? 6 * AODV_MS : 0);
}

void bench_hear_bytes(struct bench *bench, unsigned from, const void *bytes, size_t size)
{
    aodv_node_receive(
        bench->node, &(struct aodv_datagram){1, node(from), ADDR_NONE, 5, bytes, size}, bench->now);
}

void bench_packet(struct bench *bench, unsigned source, unsigned dest, uint8_t tag)
{
    uint8_t data[1000] = {tag};

    aodv_node_packet(
        bench->node,
        &(struct aodv_packet){node(source), node(dest), source == SELF, tag, data, sizeof data},
        bench->now);
    bench_wait(bench, 0);
}

struct aodv_message rreq(unsigned origin, uint32_t origin_seq, unsigned dest, uint8_t hops)
{
    return (struct aodv_message){.ttl = 10,
                                 .type = AODV_RREQ,
                                 .flags = AODV_RREQ_UNKNOWN_SEQ,
                                 .hops = hops,
                                 .id = origin_seq,
                                 .dest = node(dest),
                                 .origin = node(origin),
                                 .origin_seq = origin_seq};
}

struct aodv_message rreq_for_seq(unsigned origin, uint32_t origin_seq, unsigned dest, uint32_t seq)
{
    struct aodv_message msg = rreq(origin, origin_seq, dest, 1);

    msg.flags = 0;
    msg.dest_seq = seq;
    return msg;
}

struct aodv_message rrep(unsigned dest, uint32_t dest_seq, unsigned origin, uint8_t hops)
{
    return (struct aodv_message){.to = node(SELF),
                                 .ttl = 1,
                                 .type = AODV_RREP,
                                 .hops = hops,
                                 .lifetime_ms = 6000,
                                 .dest = node(dest),
                                 .origin = node(origin),
                                 .dest_seq = dest_seq};
}

struct aodv_message hello(unsigned from, uint32_t seq)
{
    struct aodv_message msg = rrep(from, seq, from, 0);

    msg.to = ADDR_NONE;
    msg.lifetime_ms = 2000;
    return msg;
}

void bench_hear_rerr(struct bench *bench, unsigned from, unsigned dest, uint32_t seq, uint8_t flags)
{
    bench_hear(bench, from,
               (struct aodv_message){.type = AODV_RERR,
                                     .flags = flags,
                                     .unreachable = &(struct aodv_unreachable){node(dest), seq},
                                     .unreachable_count = 1});
}

void bench_make_relay(struct bench *bench)
{
    bench_hear(bench, 2, rreq(8, 1, 9, 1));
    bench_hear(bench, 3, rrep(9, 50, 8, 1));
    assert_int_equal(bench->next_hop[9], 3);
    assert_int_equal(bench->next_hop[8], 2);
    bench_clear(bench);
}

const struct sent *bench_nth(const struct bench *bench, enum aodv_kind kind, size_t n)
{
    for (const struct sent *sent = bench->sent; sent < bench->sent + bench->sent_count; sent++)
        if (sent->msg.kind == kind && !is_link_check(&sent->msg) && n-- == 0)
            return sent;
    return NULL;
}

size_t bench_count(const struct bench *bench, enum aodv_kind kind)
{
    size_t count = 0;

    while (bench_nth(bench, kind, count))
        count++;
    return count;
}

const struct aodv_message *bench_only(const struct bench *bench, enum aodv_kind kind)
{
    assert_int_equal(bench_count(bench, kind), 1);
    return &bench_nth(bench, kind, 0)->msg;
}

struct aodv_route_info bench_route(const struct bench *bench, unsigned dest)
{
    struct aodv_route_info info = {.state = "none"};

    aodv_node_route(bench->node, node(dest), &info);
    return info;
}

struct lookup {
    const char *name;
    int64_t value;
};

static void match(void *sink, const char *name, int64_t value)
{
    struct lookup *lookup = sink;

    if (strcmp(name, lookup->name) == 0)
        lookup->value = value;
}

int64_t bench_counter(const struct bench *bench, const char *name)
{
    struct lookup lookup = {name, -1};

    aodv_node_each_counter(bench->node, match, &lookup);
    aodv_node_each_gauge(bench->node, match, &lookup);
    return lookup.value;
}
