/* The policy hmac: outsiders, replays, restarts, and changing keys in a running mesh. */
#include "check.h"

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
    *tape = (struct tape){.sender = 1, .withhold = withhold};
    sim->user = tape;
    sim->tap = record;
    assert_true(aodv_node_discover(sim->nodes[0].engine, sim_addr(3), sim->now, &error));
    sim_run(sim, 100 * AODV_MS);
    sim->tap = NULL;
    assert_int_equal(knows(sim, 2, 0), !withhold);
    sim_crash(sim, 0, false);
    return sim;
}

enum replay { RECEIVER_RESTARTS, SENDER_RESTARTS, BOTH_RESTART, LATE, IN_TIME };

static bool replay_makes_a_route(const char *spec, enum replay kind)
{
    struct tape *tape = test_malloc(sizeof *tape);
    struct sim *sim = taped_search(spec, tape, kind != RECEIVER_RESTARTS && kind != BOTH_RESTART);

    if (kind == RECEIVER_RESTARTS || kind == BOTH_RESTART)
        reboot(sim, 2);
    if (kind == SENDER_RESTARTS || kind == BOTH_RESTART)
        reboot(sim, 1);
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
        cmocka_unit_test(every_byte_is_covered),
        cmocka_unit_test(a_cold_search_loses_no_ring),
        cmocka_unit_test(keys_change_node_by_node),
        cmocka_unit_test(an_outsider_changes_no_route),
        cmocka_unit_test(hash_check_uses_the_mesh_key),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
