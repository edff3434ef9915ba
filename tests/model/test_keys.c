/* The policies hmac and sign: outsiders, replays, restarts, and changing keys in a running mesh. */
#include "check.h"

#include "core/hooks/policies.h"
#include "policy/sign/authorship.h"
#include "wire/numbers.h"

#include <string.h>

#define TAPE_LENGTH 512

/* What one node has sent. */
struct tape {
    int sender;
    bool withhold; /* it does not reach the air */
    size_t count;
    struct aodv_datagram datagrams[TAPE_LENGTH];
    uint8_t bytes[TAPE_LENGTH][AODV_MAX_DATAGRAM];
};

static bool record(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    struct tape *tape = sim->user;

    if (sender != tape->sender || tape->count == TAPE_LENGTH)
        return true;
    tape->datagrams[tape->count] = *datagram;
    tape->datagrams[tape->count].data =
        memcpy(tape->bytes[tape->count], datagram->data, datagram->size);
    tape->count++;
    return !tape->withhold;
}

static void play(struct sim *sim, const struct tape *tape)
{
    for (size_t i = 0; i < tape->count; i++)
        sim_transmit(sim, tape->sender, &tape->datagrams[i]);
    sim_run(sim, 50 * AODV_MS);
}

static void start_taping(struct sim *sim, struct tape *tape, int sender, bool withhold)
{
    *tape = (struct tape){.sender = sender, .withhold = withhold};
    sim->user = tape;
    sim->tap = record;
}

static const struct aodv_datagram *first_of(const struct tape *tape, uint8_t type)
{
    size_t at = 0;

    while (at < tape->count && tape->bytes[at][0] != type)
        at++;
    assert_true(at < tape->count);
    return &tape->datagrams[at];
}

static struct aodv_message decoded(const struct aodv_datagram *datagram)
{
    struct aodv_message msg;

    assert_int_not_equal(datagram->data[0], AODV_RERR);
    assert_null(message_decode(datagram->data, datagram->size, sim_family(), &msg, NULL));
    msg.from = datagram->from;
    msg.to = datagram->to;
    msg.ttl = datagram->ttl;
    return msg;
}

static bool knows(const struct sim *sim, int node, int dest)
{
    struct aodv_route_info route;

    return aodv_node_route(sim->nodes[node].engine, sim_addr(dest), &route) && route.valid;
}

static void reboot(struct sim *sim, int node)
{
    sim_crash(sim, node, false);
    sim_boot(sim, node);
}

/* A chain 0 - 1 - 2, with a tape of node 1 passing on a search of node 0's. */
static struct sim *taped_search(const char *spec, struct tape *tape, bool withhold)
{
    struct sim *sim = sim_new(1, 4);
    struct aodv_text error;

    SIM_CHAIN(sim, 0, 1, 2);
    sim_start(sim, spec);
    start_taping(sim, tape, 1, withhold);
    assert_true(aodv_node_discover(sim->nodes[0].engine, sim_addr(3), sim->now, &error));
    sim_run(sim, 100 * AODV_MS);
    sim->tap = NULL;
    assert_int_equal(knows(sim, 2, 0), !withhold);
    sim_crash(sim, 0, false);
    return sim;
}

enum replay { RECEIVER_RESTARTS, SENDER_RESTARTS, BOTH_RESTART, LATE, CLOCK_WRAPS, IN_TIME };

static bool replay_makes_a_route(const char *spec, enum replay kind)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search(spec, tape, kind != RECEIVER_RESTARTS && kind != BOTH_RESTART);

    if (kind == RECEIVER_RESTARTS || kind == BOTH_RESTART)
        reboot(sim, 2);
    if (kind == SENDER_RESTARTS || kind == BOTH_RESTART)
        reboot(sim, 1);
    if (kind == CLOCK_WRAPS)
        sim_run(sim, UINT32_MAX * AODV_MS);
    sim_run(sim, kind == LATE ? 3 * AODV_SECOND : 400 * AODV_MS);
    play(sim, tape);
    play(sim, tape);

    bool made = knows(sim, 2, 0);
    sim_free(sim);
    test_free(tape);
    return made;
}

static void a_recording_is_refused_after_a_restart_or_a_delay(void **state)
{
    (void)state;
    for (enum replay kind = 0; kind < IN_TIME; kind++) {
        assert_true(replay_makes_a_route("none", kind));
        assert_false(replay_makes_a_route("hmac", kind));
    }
    assert_true(replay_makes_a_route("hmac", IN_TIME));
}

static void a_message_counts_once(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search("hmac", tape, false);
    int64_t before = sim_counter(sim, 2, "replayed");

    (void)state;
    play(sim, tape);
    CHECK("replays", sim_counter(sim, 2, "replayed") - before, ==, tape->count);
    sim_free(sim);
    test_free(tape);
}

static void a_replay_costs_no_signature_check(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search("strict", tape, false);

    (void)state;
    /* The hop signature comes last. A check would find these false. */
    for (size_t i = 0; i < tape->count; i++)
        tape->bytes[i][tape->datagrams[i].size - 1] ^= 1;
    play(sim, tape);
    CHECK("replays", sim_counter(sim, 2, "replayed"), >, 0);
    assert_int_equal(sim_counter(sim, 2, "sender_false"), 0);
    sim_free(sim);
    test_free(tape);
}

/* Two nodes that have met, and a tape of what node 0 then sent. */
static struct sim *taped_meeting(const char *spec, struct tape *tape)
{
    struct sim *sim = sim_new(1, 2);

    SIM_CHAIN(sim, 0, 1);
    start_taping(sim, tape, 0, false);
    sim_start(sim, spec);
    sim_flow(sim, 0, 1, 1, AODV_SECOND);
    sim_run(sim, AODV_SECOND);
    sim->tap = NULL;
    return sim;
}

static void a_recorded_challenge_is_answered_once(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_meeting("hmac", tape);
    const struct aodv_datagram *challenge = first_of(tape, MSG_FRESHNESS);
    const struct sim_flow *flow = NULL;

    (void)state;
    while (challenge->data[0] != MSG_FRESHNESS || challenge->data[1] != 0)
        assert_true(++challenge < tape->datagrams + tape->count);
    reboot(sim, 0);
    reboot(sim, 1);
    for (int step = 0; step < 3000; step++) {
        if (step == 2000)
            flow = sim_flow(sim, 0, 1, 1, AODV_SECOND);
        aodv_node_receive(sim->nodes[1].engine, challenge, sim->now);
        sim_run(sim, AODV_MS);
    }
    assert_int_equal(flow->delivered, 1);
    CHECK("challenges and answers", sim_counter(sim, 1, "other_sent"), <=, 4);
    sim_free(sim);
    test_free(tape);
}

static void a_replayed_challenge_or_answer_costs_no_signature_check(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_meeting("strict", tape);
    int replays = 0;

    (void)state;
    for (size_t i = 0; i < tape->count; i++) {
        if (tape->bytes[i][0] != MSG_FRESHNESS)
            continue;
        /* The hop signature comes last. A check would find it false. */
        tape->bytes[i][tape->datagrams[i].size - 1] ^= 1;
        aodv_node_receive(sim->nodes[1].engine, &tape->datagrams[i], sim->now);
        replays++;
    }
    CHECK("a challenge and an answer", replays, >=, 2);
    assert_int_equal(sim_counter(sim, 1, "sender_false") + sim_counter(sim, 1, "link_mac_wrong"),
                     0);
    sim_free(sim);
    test_free(tape);
}

static void a_second_seal_is_refused(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search("strict", tape, true);
    struct aodv_datagram longer = tape->datagrams[0];

    (void)state;
    longer.size += 3;
    for (uint8_t type = EXT_HMAC; type <= (uint8_t)EXT_HOP_SIGNATURE; type++) {
        memcpy(tape->bytes[0] + tape->datagrams[0].size, (uint8_t[]){type, 1, 0}, 3);
        aodv_node_receive(sim->nodes[2].engine, &longer, sim->now);
    }
    assert_int_equal(sim_counter(sim, 2, "mac_wrong"), 2);
    aodv_node_receive(sim->nodes[2].engine, &tape->datagrams[0], sim->now);
    assert_true(knows(sim, 2, 0));
    sim_free(sim);
    test_free(tape);
}

/* Link-layer addresses. The model has none, so these tests give nodes 0 and 1 one byte each, and
 * lose any unicast to a byte that its receiver does not have. */

static struct {
    uint8_t own[2];
    uint8_t fixed[2]; /* what each has fixed for the other; 0 leaves it to ARP, which is false */
} stations;

static void fix_station(void *user, struct aodv_next_hop neighbor, const uint8_t *address,
                        size_t size)
{
    (void)neighbor;
    stations.fixed[((struct sim_node *)user)->index] = size ? *address : 0;
}

static bool reaches_station(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    record(sim, sender, datagram);
    return !aodv_addr_is_set(datagram->to) || stations.fixed[sender] == stations.own[!sender];
}

static void boot_station(struct sim *sim, int index, uint8_t address)
{
    struct aodv_node *engine;

    reboot(sim, index);
    engine = sim->nodes[index].engine;
    engine->host.fix_link_address = fix_station;
    engine->interfaces[0].link_address_size = 1;
    engine->interfaces[0].link_address[0] = stations.own[index] = address;
    stations.fixed[index] = 0;
}

static void assert_stations_meet(struct sim *sim)
{
    const struct sim_flow *flow = sim_flow(sim, 0, 1, 10, 5 * AODV_SECOND);

    sim_run(sim, 6 * AODV_SECOND);
    assert_int_equal(flow->delivered, flow->sent);
    assert_int_equal(stations.fixed[0], stations.own[1]);
    assert_int_equal(stations.fixed[1], stations.own[0]);
}

static void a_recording_of_an_old_link_address_does_not_stick(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = sim_new(1, 2);

    (void)state;
    SIM_CHAIN(sim, 0, 1);
    sim_start(sim, "strict");
    start_taping(sim, tape, 0, false);
    sim->tap = reaches_station;
    boot_station(sim, 0, 1);
    boot_station(sim, 1, 2);
    assert_stations_meet(sim);
    tape->sender = -1;

    /* It cannot change an address that has been proven. */
    boot_station(sim, 0, 3);
    assert_stations_meet(sim);
    for (size_t i = 0; i < tape->count; i++) {
        aodv_node_receive(sim->nodes[1].engine, &tape->datagrams[i], sim->now);
        assert_int_equal(stations.fixed[1], 3);
    }

    /* It comes first, and then yields. */
    boot_station(sim, 1, 2);
    aodv_node_receive(sim->nodes[1].engine, first_of(tape, AODV_RREQ), sim->now);
    assert_int_equal(stations.fixed[1], 1);
    assert_stations_meet(sim);

    sim_run(sim, 200 * AODV_SECOND);
    assert_int_equal(stations.fixed[0] + stations.fixed[1], 0);
    sim_free(sim);
    test_free(tape);
}

static void a_ttl_of_1_cannot_be_made_0(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_meeting("hmac", tape);
    struct aodv_datagram datagram = *first_of(tape, MSG_FRESHNESS);

    (void)state;
    assert_int_equal(datagram.ttl--, 1);
    aodv_node_receive(sim->nodes[1].engine, &datagram, sim->now);
    assert_int_equal(sim_counter(sim, 1, "mac_wrong"), 1);
    sim_free(sim);
    test_free(tape);
}

static int64_t refusals(const struct sim *sim)
{
    return sim_counter(sim, 2, "unauthenticated") + sim_counter(sim, 2, "malformed") +
           sim_counter(sim, 2, "unknown_type") + sim_counter(sim, 2, "invalid_address");
}

static void every_byte_is_covered(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search("strict", tape, true);
    struct aodv_datagram datagram = tape->datagrams[0];
    struct aodv_node *receiver = sim->nodes[2].engine;

    (void)state;
    assert_int_equal(datagram.data[0], AODV_RREQ);
    for (size_t at = 0; at < datagram.size; at++) {
        struct aodv_datagram cut = datagram;
        int64_t before = refusals(sim);

        if (at == 2)
            continue; /* reserved, and never read */
        cut.size = at;
        aodv_node_receive(receiver, &cut, sim->now);
        tape->bytes[0][at] ^= 0x10;
        aodv_node_receive(receiver, &datagram, sim->now);
        tape->bytes[0][at] ^= 0x10;
        CHECK("a cut and a flip", refusals(sim) - before, ==, 2);
    }

    struct aodv_datagram changed[] = {datagram, datagram, datagram};
    int64_t before = refusals(sim);
    changed[0].from = sim_addr(0);
    changed[1].to = sim_addr(2);
    changed[2].ttl++;
    for (size_t i = 0; i < 3; i++)
        aodv_node_receive(receiver, &changed[i], sim->now);
    assert_int_equal(refusals(sim) - before, 3);
    assert_false(knows(sim, 2, 0));
    aodv_node_receive(receiver, &datagram, sim->now);
    assert_true(knows(sim, 2, 0));
    sim_free(sim);
    test_free(tape);
}

static void search_from_0(struct sim *sim)
{
    struct aodv_text error;

    assert_true(aodv_node_discover(sim->nodes[0].engine, sim_addr(2), sim->now, &error));
    sim_run(sim, AODV_SECOND);
    assert_true(knows(sim, 0, 2));
}

/* With no hmac, a tape does what a relay could do under new seals of its own. */
static void an_authors_old_message_is_refused_even_if_never_seen(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = sim_new(1, 3);

    (void)state;
    SIM_CHAIN(sim, 0, 1);
    sim_start(sim, "sign aodv.ttl-start=3");
    start_taping(sim, tape, 1, true);
    sim_flow(sim, 0, 2, 1, AODV_SECOND);
    sim_run(sim, 100 * AODV_MS);
    sim->tap = NULL;
    SIM_CHAIN(sim, 1, 2);
    /* A restart of the author neither makes the old message new, nor its new ones old. */
    for (int life = 0; life < 3; life++) {
        sim_run(sim, 600 * AODV_SECOND);
        assert_false(knows(sim, 2, 0));
        aodv_node_receive(sim->nodes[2].engine, first_of(tape, AODV_RREQ), sim->now);
        assert_false(knows(sim, 2, 0));
        assert_int_equal(sim_counter(sim, 2, "repeats"), life + 1);
        reboot(sim, 0);
        sim_run(sim, 20 * AODV_SECOND);
        search_from_0(sim);
    }
    sim_free(sim);
    test_free(tape);
}

static size_t policy_entries(const struct sim *sim, int index)
{
    const struct aodv_node *node = sim->nodes[index].engine;
    const struct policy_table *owned;
    size_t count = 0;

    for (size_t i = 0; i < policies_count(node); i++)
        LIST_FOREACH(owned, &policies_at(node, i)->tables, entry)
            count += owned->table.count;
    return count;
}

static void an_idle_node_keeps_one_entry_for_each_author(void **state)
{
    struct sim *sim = sim_new(1, 3);

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2);
    sim_start(sim, "hmac sign");
    search_from_0(sim);
    CHECK("busy", policy_entries(sim, 1), >, 8);
    sim_run(sim, 900 * AODV_SECOND);
    /* Tables are trimmed when the engine next runs. */
    aodv_node_receive(sim->nodes[1].engine, &(struct aodv_datagram){0}, sim->now);
    CHECK("idle", policy_entries(sim, 1), ==, 2);
    search_from_0(sim);
    sim_free(sim);
}

static void a_gateway_gives_no_ticket_for_a_number_that_the_asker_chose(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = sim_new(1, 2);
    struct authorship authorship;

    (void)state;
    SIM_CHAIN(sim, 0, 1);
    sim_configure(sim, 1, "sign announce=203.0.113.0/24");
    sim_start(sim, "sign accept=203.0.113.0/24");
    start_taping(sim, tape, 1, false);

    const struct sim_flow *flow = sim_flow(sim, 0, SIM_OUTSIDE, 1, AODV_SECOND);
    sim_run(sim, 50 * AODV_MS);
    assert_int_equal(flow->delivered, 1);

    struct aodv_message reply = decoded(first_of(tape, AODV_RREP));
    assert_true(aodv_addr_equal(reply.dest, sim_addr(SIM_OUTSIDE)));
    assert_true(authorship_read(&authorship, &reply));
    assert_memory_equal(authorship.ticket, (uint8_t[TICKET_SIZE]){0}, TICKET_SIZE);
    sim_free(sim);
    test_free(tape);
}

/* Signs a transmission anew as node 1, whose key fixed_keys.c makes of these bytes. */
static void sign_hop(struct aodv_message *msg)
{
    signer *key = signer_new((const uint8_t[KEY_SIZE]){'n', 1});
    struct transcript transcript;
    uint8_t value[UINT8_MAX];
    size_t size;
    const uint8_t *old = aodv_ext_get(msg, EXT_HOP_SIGNATURE, &size);

    memcpy(value, old, size);
    aodv_ext_remove(msg, EXT_HOP_SIGNATURE, EXT_HOP_SIGNATURE);
    transcript_begin(&transcript, "aodvd hop");
    transcript_add_datagram(&transcript, msg);
    assert_true(signer_sign(key, &transcript, value));
    assert_true(aodv_ext_set(msg, EXT_HOP_SIGNATURE, value, size));
    signer_free(key);
}

/* Whether node 1 is convicted for a request whose author signature has this byte changed. */
static bool convicted_for_changing(size_t at)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search("sign", tape, true);
    struct aodv_datagram datagram = *first_of(tape, AODV_RREQ);
    struct aodv_message msg = decoded(&datagram);
    struct authorship authorship;
    uint8_t wire[AODV_MAX_DATAGRAM];

    assert_true(authorship_read(&authorship, &msg));
    ((uint8_t *)&authorship)[at] ^= 1;
    assert_true(authorship_write(&authorship, &msg));
    sign_hop(&msg);
    datagram.size = aodv_encode(&msg, wire);
    datagram.data = wire;
    aodv_node_receive(sim->nodes[2].engine, &datagram, sim->now);
    assert_int_equal(sim_counter(sim, 2, "unauthenticated"), 0);
    assert_false(knows(sim, 2, 0));

    bool convicted = sim_has_blacklisted(sim, 2, 1);
    sim_free(sim);
    test_free(tape);
    return convicted;
}

static void a_relay_is_convicted_for_a_change_but_not_for_a_later_version(void **state)
{
    static const size_t fields[] = {
        offsetof(struct authorship, position), offsetof(struct authorship, link),
        offsetof(struct authorship, length),   offsetof(struct authorship, index),
        offsetof(struct authorship, counter),  offsetof(struct authorship, ticket),
        offsetof(struct authorship, signature)};

    (void)state;
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        assert_true(convicted_for_changing(fields[i]));
    assert_false(convicted_for_changing(offsetof(struct authorship, certificate)));
}

static void an_offer_is_signed_once(void **state)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = sim_new(1, 4);
    size_t size;

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2, 3);
    sim_start(sim, "strict aodv.ttl-start=7");
    start_taping(sim, tape, 1, false);

    const struct sim_flow *flow = sim_flow(sim, 0, 3, 1, AODV_SECOND);
    sim_run(sim, 200 * AODV_MS);
    assert_int_equal(flow->delivered, 1);

    struct aodv_message offer = decoded(first_of(tape, MSG_OFFER));
    assert_non_null(aodv_ext_get(&offer, EXT_HOP_SIGNATURE, &size));
    assert_null(aodv_ext_get(&offer, EXT_AUTHOR_SIGNATURE, &size));
    sim_free(sim);
    test_free(tape);
}

static void a_cold_search_loses_no_ring(void **state)
{
    int64_t requests[2];

    (void)state;
    for (int keyed = 0; keyed < 2; keyed++) {
        struct sim *sim = sim_new(1, 6);

        sim_start(sim, keyed ? "hmac aodv.ttl-start=7" : "none aodv.ttl-start=7");
        SIM_CHAIN(sim, 0, 1, 2, 3, 4, 5);

        const struct sim_flow *flow = sim_flow(sim, 0, 5, 1, AODV_SECOND);
        sim_run(sim, 50 * AODV_MS);
        assert_int_equal(flow->delivered, 1);
        assert_int_equal(sim_counter(sim, 3, "held_back") > 0, keyed);
        requests[keyed] = sim_counter(sim, 0, "rreq_sent");
        sim_free(sim);
    }
    assert_int_equal(requests[1], requests[0]);
}

/* Gives each spec to one node after another, under traffic and new searches. */
static double percent_through(const char *const *specs)
{
    struct sim *sim = sim_new(1, 5);
    unsigned sent = 0, delivered = 0;

    SIM_CHAIN(sim, 0, 1, 2, 3, 4);
    sim_start(sim, *specs);

    struct sim_flow *steady = sim_flow(sim, 0, 4, 50, 3600 * AODV_SECOND);
    sim_run(sim, AODV_SECOND);
    while (*++specs) {
        for (int i = 0; i < sim->count; i++) {
            sim_configure(sim, i * 2 % sim->count, *specs);
            sim_flow(sim, i, (i + 2) % sim->count, 5, AODV_SECOND);
            sim_run(sim, 2 * AODV_SECOND);
        }
    }
    steady->stop = sim->now;
    sim_run(sim, AODV_SECOND);
    for (int i = 0; i < sim->flow_count; i++) {
        sent += sim->flows[i].sent;
        delivered += sim->flows[i].delivered;
    }
    for (int i = 0; i < sim->count; i++)
        assert_int_equal(sim->nodes[i].convictions, 0);
    /* Packets that waited out a long outage do not count, though they may arrive in the end. */
    if (steady->longest_gap > AODV_SECOND)
        delivered = MIN(delivered, sent - (unsigned)(steady->longest_gap / steady->interval));
    sim_free(sim);
    return 100.0 * delivered / sent;
}

#define THROUGH(...) percent_through((const char *const[]){__VA_ARGS__, NULL})

static void keys_change_node_by_node(void **state)
{
    (void)state;
    CHECK("hmac",
          THROUGH("standard", "standard hmac key=1 policy.hmac.require=no", "standard hmac key=1",
                  "standard hmac key=1 key=2", "standard hmac key=2"),
          ==, 100);
    CHECK("strict",
          THROUGH("standard", "strict policy.hmac.require=no policy.sign.require=no", "strict"), ==,
          100);
    CHECK("in one step", THROUGH("standard", "standard hmac"), <, 70);
    CHECK("with no overlap", THROUGH("standard hmac key=1", "standard hmac key=2"), <, 70);
}

/* Routes of honest nodes that lead to the outsider, or over a link that does not exist. */
static unsigned false_routes(const struct sim *sim)
{
    unsigned count = 0;

    for (int node = 0; node < sim->count; node++) {
        for (int dest = 0; dest < sim->count && !sim->nodes[node].adversary; dest++) {
            int via = sim->nodes[node].next_hop[dest];

            count += via != SIM_NO_ROUTE && (sim->nodes[via].adversary || !sim->hears[node][via]);
        }
    }
    return count;
}

/* The outsider hears all of a chain. Returns how many signs of harm there were. */
static unsigned harm_by(const char *outsider, const char *mode)
{
    struct sim *sim = sim_new(1, 6);
    unsigned harm = 0;

    SIM_CHAIN(sim, 0, 1, 2, 3, 4);
    for (int i = 0; i < 5; i++)
        sim_link(sim, 5, i, true);
    sim_configure(sim, 5, outsider);
    sim_start(sim, mode);

    const struct sim_flow *flow = sim_flow(sim, 0, 4, 50, 4 * AODV_SECOND);
    for (int step = 0; step < 420; step++) {
        sim_run(sim, 10 * AODV_MS);
        harm += false_routes(sim);
    }
    for (int i = 0; i < 5; i++)
        harm += sim->nodes[i].route_changes + sim->nodes[i].convictions +
                (unsigned)sim_counter(sim, i, "link_breaks");
    harm += flow->sent - flow->delivered;
    sim_free(sim);
    return harm;
}

static void an_outsider_changes_no_route(void **state)
{
    static const char *const outsiders[] = {
        "outsider", "outsider policy.outsider.replay=no policy.outsider.spoof=no",
        "outsider policy.outsider.forge=no policy.outsider.spoof=no",
        "outsider policy.outsider.forge=no policy.outsider.replay=no"};
    struct experiment experiment = {"standard hmac", "outsider", 2, 6, .length = 3 * AODV_SECOND};

    (void)state;
    for (size_t i = 0; i < 4; i++) {
        CHECK(outsiders[i], harm_by(outsiders[i], "standard"), >, 100);
        CHECK(outsiders[i], harm_by(outsiders[i], "standard hmac"), ==, 0);
    }
    CHECK("strict", harm_by("outsider", "strict"), ==, 0);

    struct outcome defended = experiment_run(experiment);
    CHECK("meshes", defended.percent, ==, 100);
    CHECK("meshes", defended.runs_attacked + defended.false_convictions + defended.loops, ==, 0);
    experiment.mode = "standard";
    experiment.seeds = 2;
    CHECK("meshes", experiment_run(experiment).percent, <=, 10);
}

static void hash_check_uses_the_mesh_key(void **state)
{
    struct experiment experiment = {"erid key=1", "hash-check blackhole", 1, 6};

    (void)state;
    CHECK("keyed", experiment_run(experiment).percent, ==, 100);
    experiment.mode = "hash-check key=1 key=2";
    CHECK("keyed", experiment_run(experiment).percent, ==, 100);
    experiment.mode = "hash-check";
    CHECK("a forger that makes the hash too", experiment_run(experiment).percent, <=, 20);
    CHECK("rotation", THROUGH("hash-check key=1", "hash-check key=1 key=2", "hash-check key=2"), ==,
          100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recording_is_refused_after_a_restart_or_a_delay),
        cmocka_unit_test(a_message_counts_once),
        cmocka_unit_test(a_replay_costs_no_signature_check),
        cmocka_unit_test(a_recorded_challenge_is_answered_once),
        cmocka_unit_test(a_replayed_challenge_or_answer_costs_no_signature_check),
        cmocka_unit_test(a_second_seal_is_refused),
        cmocka_unit_test(a_recording_of_an_old_link_address_does_not_stick),
        cmocka_unit_test(a_ttl_of_1_cannot_be_made_0),
        cmocka_unit_test(every_byte_is_covered),
        cmocka_unit_test(an_authors_old_message_is_refused_even_if_never_seen),
        cmocka_unit_test(an_idle_node_keeps_one_entry_for_each_author),
        cmocka_unit_test(a_gateway_gives_no_ticket_for_a_number_that_the_asker_chose),
        cmocka_unit_test(a_relay_is_convicted_for_a_change_but_not_for_a_later_version),
        cmocka_unit_test(an_offer_is_signed_once),
        cmocka_unit_test(a_cold_search_loses_no_ring),
        cmocka_unit_test(keys_change_node_by_node),
        cmocka_unit_test(an_outsider_changes_no_route),
        cmocka_unit_test(hash_check_uses_the_mesh_key),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
