/*
 * usage: test_detours [counts]
 *
 * Detours in small meshes, each made to defeat one part of `receipts`. With `counts`, no node takes
 * samples, so all work as beside nodes of release 0.1.0.
 */
#include "check.h"

#include "wire/numbers.h"

#include <stdio.h>

#define DROPPER "dropper aodv.broadcast-jitter=0"
#define CONTROL "challenge flood-limit verify"
#define LENGTH (30 * AODV_SECOND)

static bool by_counts;

static struct sim *new_mesh(uint64_t seed, int count)
{
    struct sim *sim = sim_new(seed, count);

    for (int i = 0; i < count; i++)
        sim->nodes[i].takes_no_samples = by_counts;
    return sim;
}

static void configure(struct sim *sim, int index, const char *mode, const char *more)
{
    char spec[256];

    snprintf(spec, sizeof spec, "%s %s", mode, more);
    sim_configure(sim, index, spec);
}

static double deliver(struct sim *sim, int dest)
{
    const struct sim_flow *flow = sim_flow(sim, 0, dest, 50, LENGTH);

    sim_run(sim, LENGTH + AODV_SECOND);

    double percent = PERCENT(flow);
    sim_free(sim);
    return percent;
}

static void check_defense(const char *what, double (*run)(const char *mode), double control)
{
    CHECK(what, run("standard"), >=, 96);
    CHECK(what, run(CONTROL), <=, control);
}

/* Node 1 sends data back through the dropper, so it takes requests from 0 only that way. */
static double both_ways(const char *mode)
{
    struct sim *sim = new_mesh(1, 7);

    SIM_CHAIN(sim, 0, 2, 1, 3);
    SIM_CHAIN(sim, 0, 4, 5, 6, 1);
    configure(sim, 2, mode, DROPPER " policy.dropper.toward=4");
    sim_start(sim, mode);
    sim_flow(sim, 3, 0, 50, LENGTH);
    return deliver(sim, 3);
}

static void an_accusation_gets_past_traffic_the_other_way(void **state)
{
    (void)state;
    check_defense("both ways", both_ways, 0);
}

static double two_gateways(const char *mode)
{
    struct sim *sim = new_mesh(1, 8);
    char client[128];

    snprintf(client, sizeof client, "%s accept=0.0.0.0/0", mode);
    SIM_CHAIN(sim, 0, 1, 2, 3);
    SIM_CHAIN(sim, 1, 4, 5, 6, 7);
    sim->data_loss[1][2] = 1;
    configure(sim, 3, mode, "announce=0.0.0.0/0");
    configure(sim, 7, mode, "announce=0.0.0.0/0");
    sim_start(sim, client);
    return deliver(sim, SIM_OUTSIDE);
}

static void a_farther_gateway_is_a_way_around(void **state)
{
    (void)state;
    check_defense("two gateways", two_gateways, 0);
}

static void but_a_search_finds_the_nearer(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        const char *mode = seed % 2 ? "none" : "standard";
        struct sim *sim = new_mesh(seed, 7);
        char client[128];

        snprintf(client, sizeof client, "%s accept=0.0.0.0/0", mode);
        SIM_CHAIN(sim, 0, 1, 2);
        SIM_CHAIN(sim, 1, 3, 4, 5, 6);
        configure(sim, 2, mode, "announce=0.0.0.0/0");
        configure(sim, 6, mode, "announce=0.0.0.0/0");
        sim_start(sim, client);

        const struct sim_flow *flow = sim_flow(sim, 0, SIM_OUTSIDE, 50, AODV_SECOND);
        sim_run(sim, 2 * AODV_SECOND);
        CHECK(mode, PERCENT(flow), ==, 100);
        CHECK(mode, sim->nodes[3].carried, ==, 0);
        sim_free(sim);
    }
}

static void send_accusation(struct sim *sim, int from, struct aodv_message msg,
                            struct aodv_addr accused)
{
    uint8_t pair[2 * AODV_ADDR_WIRE_SIZE], wire[AODV_MAX_DATAGRAM];

    aodv_addr_write(pair, msg.origin);
    aodv_addr_write(pair + AODV_ADDR_WIRE_SIZE, accused);
    aodv_ext_set(&msg, EXT_ACCUSATIONS, pair, sizeof pair);
    aodv_ext_set(&msg, EXT_RECEIPT, &(uint8_t){1}, 1);
    sim_transmit(sim, from,
                 &(struct aodv_datagram){1, sim_addr(from), .ttl = msg.ttl, .data = wire,
                                         .size = aodv_encode(&msg, wire)});
}

static double one_detour(const char *mode, const char *dropper, bool framed)
{
    struct sim *sim = new_mesh(2, 7);

    SIM_CHAIN(sim, 0, 1, 2, 3);
    SIM_CHAIN(sim, 1, 4, 5, 3, 6);
    configure(sim, 2, mode, dropper);
    sim_start(sim, mode);
    sim_run(sim, AODV_SECOND);
    for (int victim = 4; framed && victim <= 5; victim++) {
        struct aodv_message lie = {.ttl = 1,
                                   .type = AODV_RREQ,
                                   .flags = AODV_RREQ_UNKNOWN_SEQ,
                                   .id = 1000 + (uint32_t)victim,
                                   .dest = sim_addr(3),
                                   .origin = sim_addr(6),
                                   .origin_seq = (uint32_t)victim};

        send_accusation(sim, 6, lie, sim_addr(victim));
        sim_run(sim, AODV_SECOND / 2);
    }
    return deliver(sim, 3);
}

static double framed_detour(const char *mode)
{
    return one_detour(mode, DROPPER " policy.dropper.percent=70", true);
}

static void lies_about_the_way_around_do_not_close_it(void **state)
{
    (void)state;
    check_defense("framed", framed_detour, 35);
}

static double repeated_flood(const char *mode)
{
    return one_detour(mode, DROPPER " policy.dropper.repeat=yes", false);
}

static void an_old_flood_does_not_win_the_route_back(void **state)
{
    (void)state;
    check_defense("repeated", repeated_flood, 0);
}

/* A fault further on has made node 4 accuse node 5, which is on the only way around the dropper. */
static double mistaken_grudge(const char *mode)
{
    struct sim *sim = new_mesh(2, 6);

    SIM_CHAIN(sim, 0, 1, 2, 3);
    SIM_CHAIN(sim, 1, 4, 5, 3);
    sim_link(sim, 1, 4, false);
    configure(sim, 2, mode, DROPPER);
    sim->data_loss[5][3] = 1;
    sim_start(sim, mode);
    sim_flow(sim, 4, 3, 50, 2 * AODV_SECOND);
    sim_run(sim, 12 * AODV_SECOND);
    sim->data_loss[5][3] = 0;
    sim_link(sim, 1, 4, true);
    return deliver(sim, 3);
}

static void a_mistaken_grudge_does_not_close_the_way_around(void **state)
{
    (void)state;
    CHECK("mistaken", mistaken_grudge("standard"), >=, 90);
    CHECK("mistaken", mistaken_grudge(CONTROL), ==, 0);
}

/* Node 2 holds the flood from node 3, which it has accused, and then sends it back. */
static void a_flood_that_waits_across_a_reboot_makes_no_loop(void **state)
{
    struct sim *sim = new_mesh(1, 7);

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2, 3, 4, 5, 6);
    sim->nodes[0].takes_no_samples = true;
    sim->data_loss[2][3] = 1;
    sim_start(sim, "standard");
    sim_flow(sim, 0, 6, 50, 10 * AODV_SECOND);
    for (int ms = 0; ms < 5000 && sim_counter(sim, 6, "flooded_replies") < 2; ms++)
        sim_run(sim, AODV_MS);
    assert_int_equal(sim_counter(sim, 6, "flooded_replies"), 2);
    sim_run(sim, 20 * AODV_MS);
    sim_crash(sim, 3, true);
    sim_boot(sim, 3);
    sim_run(sim, 5 * AODV_SECOND);
    assert_int_equal(sim->loops, 0);
    sim_free(sim);
}

/* The flood that node 0 has postponed has a number that `peak` doubts. */
static void a_wait_does_not_clear_a_doubt(void **state)
{
    (void)state;
    for (uint32_t seq = 5; seq <= 500000; seq *= 100000) {
        struct sim *sim = new_mesh(1, 3);
        struct aodv_message reply = {.ttl = 9,
                                     .type = MSG_FLOODED_REPLY,
                                     .hops = 1,
                                     .id = 1,
                                     .dest = sim_addr(2),
                                     .dest_seq = seq,
                                     .origin = sim_addr(0)};

        SIM_CHAIN(sim, 0, 1);
        sim_start(sim, "peak receipts");
        sim_run(sim, AODV_SECOND);
        send_accusation(sim, 1, reply, sim_addr(1));
        sim_run(sim, AODV_SECOND / 2);
        assert_int_equal(sim->nodes[0].next_hop[2] == 1, seq == 5);
        sim_free(sim);
    }
}

static bool stall_at_first_report(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    struct sim_node *relay = &sim->nodes[5];

    if (sender == 6 && datagram->data[0] == MSG_REPORT && !relay->stalled_until)
        relay->stalled_until = sim->now + *(const aodv_time *)sim->user;
    return true;
}

/* The setup times out at the source, but the relays pin the flow when node 5 wakes. The weight for
 * that silence would be greater than the dropper's, and would send the flow back to it. */
static void a_late_setup_still_counts(void **state)
{
    (void)state;
    if (by_counts)
        skip();
    for (aodv_time stall = 300 * AODV_MS; stall <= AODV_LONGEST_STALL; stall *= 2) {
        struct sim *sim = new_mesh(1, 8);

        SIM_CHAIN(sim, 0, 1, 2, 3, 4);
        configure(sim, 2, "standard", DROPPER " policy.dropper.percent=12");
        sim_start(sim, "standard");
        sim->tap = stall_at_first_report;
        sim->user = &stall;
        sim_flow(sim, 0, 4, 50, LENGTH);
        sim_run(sim, 200 * AODV_MS);
        SIM_CHAIN(sim, 1, 5, 6, 7, 3);
        sim_run(sim, LENGTH);
        CHECK("the stall", sim->nodes[5].stalled_until, >, 0);
        CHECK("the dropper's last packet", sim->nodes[2].carried_at, <=,
              sim->nodes[5].stalled_until + 100 * AODV_MS);
        assert_int_equal(sim_counter(sim, 0, "detours"), 1);
        sim_free(sim);
    }
}

static bool loses_reports(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    (void)sim;
    return sender != 1 || datagram->data[0] != MSG_REPORT;
}

/* Three ways lead from node 0 to node 4, through node 1, 2 and 3. The flow leaves the first. */
static struct sim *moved_flow(bool by_harm)
{
    struct sim *sim = new_mesh(1, 5);

    SIM_CHAIN(sim, 0, 1, 4);
    if (by_harm)
        configure(sim, 1, "standard", DROPPER);
    sim_start(sim, "standard");
    sim->tap = by_harm ? NULL : loses_reports;
    sim_flow(sim, 0, 4, 50, LENGTH);
    sim_run(sim, 100 * AODV_MS);
    SIM_CHAIN(sim, 0, 2, 4);
    while (sim->nodes[0].flows[0][4].pin != 2 && sim->now < LENGTH)
        sim_run(sim, 10 * AODV_MS);
    assert_int_equal(sim->nodes[0].flows[0][4].pin, 2);
    sim->tap = NULL;
    SIM_CHAIN(sim, 0, 3, 4);
    return sim;
}

/* Where nodes move, some audit is always lost. A search at every break would cost two floods. */
static void a_flow_goes_back_to_the_routes_unless_data_was_harmed(void **state)
{
    (void)state;
    if (by_counts)
        skip();
    for (int by_harm = 0; by_harm <= 1; by_harm++) {
        struct sim *sim = moved_flow(by_harm);

        sim_run(sim, 2 * AODV_SECOND);
        sim_link(sim, 0, 2, false);
        sim_link(sim, 0, 1, by_harm);
        sim_run(sim, 2 * AODV_SECOND);
        assert_int_equal(sim_next_hop(sim, 0, 0, 4), 3);
        assert_int_equal(sim->nodes[0].flows[0][4].pin, by_harm ? 3 : SIM_NO_ROUTE);
        sim_free(sim);
    }
}

struct ended_setup {
    aodv_time sent_at, reported_at;
};

static bool notes_setup(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    struct ended_setup *setup = sim->user;

    if (sender == 2 && datagram->data[0] == MSG_PATH_SETUP && !setup->sent_at)
        setup->sent_at = sim->now;
    if (sender == 2 && datagram->data[0] == MSG_REPORT && !setup->reported_at)
        setup->reported_at = sim->now;
    return sender != 2 || datagram->data[0] != MSG_PATH_SETUP;
}

static void a_setup_ends_when_its_link_does(void **state)
{
    (void)state;
    if (by_counts)
        skip();

    struct sim *sim = new_mesh(1, 4);
    struct ended_setup setup = {0};

    SIM_CHAIN(sim, 0, 1, 3);
    configure(sim, 1, "standard", DROPPER);
    sim_start(sim, "standard");
    sim->tap = notes_setup;
    sim->user = &setup;
    sim_flow(sim, 0, 3, 50, LENGTH);
    sim_run(sim, 100 * AODV_MS);
    SIM_CHAIN(sim, 0, 2, 3);
    while (!setup.sent_at && sim->now < LENGTH)
        sim_run(sim, AODV_MS);
    aodv_node_link_lost(sim->nodes[2].engine, (struct aodv_next_hop){sim_addr(3), 1}, sim->now);
    sim_run(sim, AODV_SECOND);
    assert_in_range(setup.reported_at, setup.sent_at, setup.sent_at + 5 * AODV_MS);
    sim_free(sim);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_accusation_gets_past_traffic_the_other_way),
        cmocka_unit_test(a_farther_gateway_is_a_way_around),
        cmocka_unit_test(but_a_search_finds_the_nearer),
        cmocka_unit_test(lies_about_the_way_around_do_not_close_it),
        cmocka_unit_test(an_old_flood_does_not_win_the_route_back),
        cmocka_unit_test(a_flood_that_waits_across_a_reboot_makes_no_loop),
        cmocka_unit_test(a_wait_does_not_clear_a_doubt),
        cmocka_unit_test(a_late_setup_still_counts),
        cmocka_unit_test(a_mistaken_grudge_does_not_close_the_way_around),
        cmocka_unit_test(a_flow_goes_back_to_the_routes_unless_data_was_harmed),
        cmocka_unit_test(a_setup_ends_when_its_link_does),
    };

    (void)argv;
    by_counts = argc > 1;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
