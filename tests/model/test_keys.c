/* The mesh key: outsiders, replays, restarts, and changing keys in a running mesh. */
#include "tape.h"

#include "core/hooks/policies.h"
#include "wire/numbers.h"

#include <string.h>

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

/* Node 1 has a request from node 0 already when the stranger, node 3, passes it on too. */
static void a_stranger_is_challenged_only_for_news(void **state)
{
    (void)state;
    for (int is_news = 0; is_news <= 1; is_news++) {
        struct sim *sim = sim_new(1, 5);
        struct aodv_text error;

        SIM_CHAIN(sim, 1, 0, 2, 3);
        sim_start(sim, "hmac");
        sim_run(sim, AODV_SECOND);
        sim_link(sim, 1, 3, true);
        sim_link(sim, 1, 0, !is_news);
        sim->hears[1][3] = false;

        int64_t before = sim_counter(sim, 1, "challenges");
        assert_true(aodv_node_discover(sim->nodes[0].engine, sim_addr(4), sim->now, &error));
        sim_run(sim, AODV_SECOND);
        assert_int_equal(sim_counter(sim, 1, "challenges") > before, is_news);
        sim_free(sim);
    }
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
        cmocka_unit_test(a_stranger_is_challenged_only_for_news),
        cmocka_unit_test(a_cold_search_loses_no_ring),
        cmocka_unit_test(keys_change_node_by_node),
        cmocka_unit_test(an_outsider_changes_no_route),
        cmocka_unit_test(hash_check_uses_the_mesh_key),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
