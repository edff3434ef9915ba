/* Mode standard against the attackers that the papers miss. */
#include "check.h"

#include <stdio.h>

#define DROPPER "@ dropper aodv.broadcast-jitter=0 "

static void no_packet_goes_to_a_forger(void **state)
{
    static const char *const kinds[] = {"blackhole", "wary", "colluders",
                                        "colluders policy.colluders.wary=yes"};
    static const char *const names[] = {"blackhole", "wary", "colluders", "colluders"};
    static const char *const sequences[] = {"huge", "small", "next"};
    char spec[128];

    (void)state;
    for (int i = 0; i < 24; i++) {
        struct experiment experiment = {"standard",
                                        spec,
                                        i < 12 ? 1 : 5,
                                        8,
                                        1 + 8 * i,
                                        .warm_up = i % 2 * 16 * AODV_SECOND,
                                        .length = 3 * AODV_SECOND};

        snprintf(spec, sizeof spec, "%s policy.%s.sequence=%s", kinds[i / 3 % 4], names[i / 3 % 4],
                 sequences[i % 3]);

        struct outcome defended = experiment_run(experiment);
        CHECK(spec, defended.worst_percent, ==, 100);
        CHECK(spec, defended.false_convictions + defended.loops, ==, 0);
        experiment.mode = "none";
        CHECK(spec, experiment_run(experiment).worst_percent, <=, 5);
    }
}

static void leaves(const char *dropper, int per_second, int seconds, double within, double control)
{
    struct experiment experiment = {
        "standard",     dropper, 1, 12, .per_second = per_second, .length = seconds * AODV_SECOND,
        .on_path = true};
    struct outcome defended = experiment_run(experiment);

    CHECK(dropper, defended.runs_attacked, ==, 12);
    CHECK(dropper, (double)defended.longest_exposure / AODV_SECOND, <=, within);
    CHECK(dropper, defended.false_convictions + defended.loops, ==, 0);
    experiment.mode = "none";
    experiment.seeds = 4;
    CHECK(dropper, experiment_run(experiment).percent, <=, control);
}

static void traffic_leaves_a_dropper_and_stays_away(void **state)
{
    (void)state;
    leaves(DROPPER, 50, 20, 3, 0);
    leaves(DROPPER "policy.dropper.receipts=drop", 50, 10, 3, 0);
    leaves(DROPPER "policy.dropper.after=4s", 50, 15, 4 + 3, 30);
    leaves(DROPPER "policy.dropper.percent=30", 50, 30, 10, 75);
}

static void errors_do_not_clear_a_droppers_name(void **state)
{
    (void)state;
    leaves(DROPPER "policy.dropper.errors=300ms policy.dropper.receipts=drop", 50, 15, 3, 30);
    leaves(DROPPER "policy.dropper.errors=1ms", 50, 15, 3, 50);
    leaves(DROPPER "policy.dropper.errors=1ms policy.dropper.percent=30", 50, 30, 10, 67);
}

static void two_droppers_are_left_as_well(void **state)
{
    static const char *const droppers[] = {
        DROPPER, DROPPER "policy.dropper.receipts=drop", DROPPER "policy.dropper.swallow=yes",
        DROPPER "policy.dropper.swallow=yes policy.dropper.stunt=yes"};

    (void)state;
    for (size_t i = 0; i < 4; i++) {
        struct experiment two = {
            "standard",     droppers[i], 2, 20, .per_second = 50, .length = 15 * AODV_SECOND,
            .on_path = true};
        struct outcome defended = experiment_run(two);

        CHECK(droppers[i], defended.longest_exposure, <=, 3 * AODV_SECOND);
        CHECK(droppers[i], defended.slowest_start, <=, 3 * AODV_SECOND);
        two.mode = "spaodv";
        two.seeds = 4;
        CHECK(droppers[i], experiment_run(two).worst_percent, ==, 0);
    }
}

/* Node 2 drops a flooded reply, as it does not know the type. It is the only way. */
static void a_destination_that_floods_is_found_through_a_plain_relay(void **state)
{
    struct sim *sim = sim_new(1, 7);

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2, 3, 4, 5, 6);
    sim_configure(sim, 2, "none");
    sim->data_loss[5][4] = 1;
    /* So that it accuses, as a node of release 0.1.0 does. */
    sim->nodes[6].takes_no_samples = true;
    sim_start(sim, "standard");
    sim_flow(sim, 6, 4, 50, 2 * AODV_SECOND);
    sim_run(sim, 30 * AODV_SECOND);
    CHECK("an accusation", sim_counter(sim, 4, "flooded_replies"), >, 0);

    const struct sim_flow *flow = sim_flow(sim, 0, 4, 20, 5 * AODV_SECOND);
    sim_run(sim, 6 * AODV_SECOND);
    CHECK("through node 2", PERCENT(flow), ==, 100);
    sim_free(sim);
}

static void a_slow_flow_gets_there_too(void **state)
{
    (void)state;
    leaves(DROPPER, 1, 60, 15, 0);
    leaves(DROPPER "policy.dropper.percent=30", 1, 240, 150, 75);
}

static void gray_holes_are_left(void **state)
{
    static const char *const holes[] = {"@ grayhole", "@ grayhole policy.grayhole.pattern=chance",
                                        "@ grayhole policy.grayhole.pattern=flow"};

    (void)state;
    for (size_t i = 0; i < 3; i++) {
        struct experiment experiment = {
            "standard",     holes[i], 1, 8, .per_second = 50, .length = 60 * AODV_SECOND,
            .on_path = true};

        CHECK(holes[i], experiment_run(experiment).percent, >=, 97);
        experiment.mode = "none";
        CHECK(holes[i], experiment_run(experiment).percent, <=, 80);
    }
}

static void a_lossy_route_is_kept_where_there_is_no_other(void **state)
{
    struct sim *sim = sim_new(1, 5);

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2, 3, 4);
    sim->data_loss[2][3] = 0.5;
    sim_start(sim, "standard");

    const struct sim_flow *flow = sim_flow(sim, 0, 4, 50, 120 * AODV_SECOND);
    sim_run(sim, 121 * AODV_SECOND);
    CHECK("chain", PERCENT(flow), >=, 48.5);
    assert_in_range(sim_counter(sim, 0, "no_detour"), 1, 8);
    for (int node = 0; node < sim->count; node++)
        assert_int_equal(sim->nodes[node].convictions, 0);
    sim_free(sim);
}

static void routes_do_not_flap(void **state)
{
    struct experiment lossy = {"standard", .seeds = 10, .per_second = 50,
                               .length = 60 * AODV_SECOND, .loss = 0.1};
    struct experiment congested = {"standard", .seeds = 10, .per_second = 50,
                                   .length = 60 * AODV_SECOND, .congested = true};
    struct outcome outcome = experiment_run(congested);

    (void)state;
    CHECK("loss", experiment_run(lossy).route_changes, <=, 5);
    CHECK("congestion", outcome.route_changes, <=, 2 * 10);
    CHECK("congestion", outcome.false_convictions, ==, 0);
    congested.mode = "none";
    CHECK("congestion", outcome.percent, >=, experiment_run(congested).percent - 1);
}

/* Node 7 begins to flood beside an established flow. Returns what the others send meanwhile. */
static uint64_t flood(const char *mode, double *percent)
{
    struct sim *sim = sim_new(1, 8);

    SIM_CHAIN(sim, 0, 1, 2, 3, 4, 5, 6, 0);
    SIM_CHAIN(sim, 1, 7, 6);
    sim_start(sim, mode);

    const struct sim_flow *flow = sim_flow(sim, 0, 3, 50, 11 * AODV_SECOND);
    sim_run(sim, AODV_SECOND);
    sim_configure(sim, 7, "flooder");
    sim_run(sim, 11 * AODV_SECOND);
    *percent = PERCENT(flow);

    uint64_t control = sim->control_packets;
    sim_free(sim);
    return control;
}

static void a_flood_costs_little(void **state)
{
    double defended, plain;
    uint64_t limited = flood("standard", &defended);
    uint64_t unlimited = flood("none", &plain);

    (void)state;
    CHECK("flood", defended, ==, 100);
    CHECK("flood", plain, <=, 90);
    CHECK("flood", limited, <=, (double)unlimited / 10);
}

/* The flood's first burst leaves forged routes to real nodes. */
static void a_flow_that_starts_in_a_flood_finds_its_way(void **state)
{
    struct experiment experiment = {"standard", "flooder", 1, 6, .warm_up = 2 * AODV_SECOND,
                                    .nodes = 15};

    (void)state;
    CHECK("flood", experiment_run(experiment).slowest_start, <=, AODV_SECOND);
    experiment.mode = "none";
    experiment.length = 3 * AODV_SECOND;
    CHECK("flood", experiment_run(experiment).percent, <=, 60);
}

static void nodes_with_no_defense_are_served(void **state)
{
    (void)state;
    for (int plain = 0; plain < 5; plain++) {
        struct sim *sim = sim_new(1, 6);

        SIM_CHAIN(sim, 0, 1, 2, 3, 4);
        sim_link(sim, plain == 1 ? 2 : 1, 5, true);
        sim_configure(sim, plain, "none");
        sim_configure(sim, 5, "blackhole");
        sim_start(sim, "standard");

        const struct sim_flow *flow = sim_flow(sim, 0, 4, 20, 30 * AODV_SECOND);
        sim_run(sim, 31 * AODV_SECOND);
        CHECK("mixed", PERCENT(flow), ==, 100);
        sim_free(sim);
    }
}

static void heavy_loss_keeps_control_traffic_bounded(void **state)
{
    struct outcome outcome = experiment_run((struct experiment){
        "standard", .seeds = 24, .length = 60 * AODV_SECOND, .loss = 0.2, .nodes = 30});

    (void)state;
    CHECK("20% loss", outcome.false_convictions + outcome.loops, ==, 0);
    CHECK("20% loss", outcome.control_per_packet * outcome.delivered / (24 * 60 * 30), <=, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_packet_goes_to_a_forger),
        cmocka_unit_test(traffic_leaves_a_dropper_and_stays_away),
        cmocka_unit_test(errors_do_not_clear_a_droppers_name),
        cmocka_unit_test(two_droppers_are_left_as_well),
        cmocka_unit_test(a_destination_that_floods_is_found_through_a_plain_relay),
        cmocka_unit_test(a_slow_flow_gets_there_too),
        cmocka_unit_test(gray_holes_are_left),
        cmocka_unit_test(a_lossy_route_is_kept_where_there_is_no_other),
        cmocka_unit_test(routes_do_not_flap),
        cmocka_unit_test(a_flood_costs_little),
        cmocka_unit_test(a_flow_that_starts_in_a_flood_finds_its_way),
        cmocka_unit_test(nodes_with_no_defense_are_served),
        cmocka_unit_test(heavy_loss_keeps_control_traffic_bounded),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
