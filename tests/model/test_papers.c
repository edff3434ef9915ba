/* Each published mode against its own paper's attacker, beside an undefended control. */
#include "check.h"

#define HUGE_RREP "blackhole policy.blackhole.forge=rrep"
#define SMALL "blackhole policy.blackhole.sequence=small"
#define NEXT "blackhole policy.blackhole.sequence=next"

static void beats(struct experiment experiment, double control_at_most)
{
    struct outcome defended = experiment_run(experiment);
    const char *mode = experiment.mode;

    CHECK(mode, defended.percent, >=, 99);
    CHECK(mode, defended.false_convictions, ==, 0);
    CHECK(mode, defended.loops, ==, 0);
    experiment.mode = "none";
    experiment.seeds = 6;
    CHECK(mode, experiment_run(experiment).percent, <=, control_at_most);
}

static void beats_one_and_five(const char *mode, const char *attacker, double control_at_most)
{
    beats((struct experiment){mode, attacker, 1, .length = 5 * AODV_SECOND}, control_at_most);
    /* Past the time after a reboot, when relays begin to answer from their tables. */
    beats((struct experiment){mode, attacker, 5, .length = 5 * AODV_SECOND,
                              .warm_up = 16 * AODV_SECOND},
          5);
}

static void huge_numbers_are_beaten(void **state)
{
    (void)state;
    beats_one_and_five("abhm", HUGE_RREP, 5);
    beats_one_and_five("ids", HUGE_RREP, 5);
    beats_one_and_five("mr", HUGE_RREP, 5);
    beats_one_and_five("r-aodv", HUGE_RREP, 5);
    beats_one_and_five("rid", HUGE_RREP, 5);
}

static void erid_beats_forged_reverse_requests(void **state)
{
    (void)state;
    beats_one_and_five("erid", "blackhole", 5);
    CHECK("rid", experiment_run((struct experiment){"r-aodv", "blackhole", 1, 6}).percent, <=, 5);
}

/* A number just one ahead loses to the true one at times, even with no defense. */
static void any_number_is_beaten(void **state)
{
    static const char *const modes[] = {"eaodv", "probe-peak", "spaodv", "maodv"};

    (void)state;
    for (size_t i = 0; i < 4; i++) {
        beats_one_and_five(modes[i], HUGE_RREP, 5);
        beats_one_and_five(modes[i], SMALL, 5);
        beats_one_and_five(modes[i], NEXT, 50);
    }
}

static void brm_delivers_once_it_has_probed(void **state)
{
    (void)state;
    beats((struct experiment){"brm", SMALL, 1, .warm_up = 95 * AODV_SECOND}, 5);
    beats((struct experiment){"brm", SMALL, 5, .warm_up = 95 * AODV_SECOND}, 5);
}

static void brm_finds_a_neighbor_within_one_interval(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 50; seed++) {
        struct sim *sim = sim_new(seed, 3);

        SIM_CHAIN(sim, 0, 1, 2);
        sim_configure(sim, 2, SMALL);
        sim_start(sim, "brm");
        sim_run(sim, 29 * AODV_SECOND);
        assert_int_equal(sim->nodes[2].convictions, 0);
        while (sim->now < 95 * AODV_SECOND && sim->nodes[2].convictions == 0)
            sim_run(sim, AODV_SECOND);
        assert_in_range(sim->nodes[2].convicted_at, 30 * AODV_SECOND, 95 * AODV_SECOND);
        assert_int_equal(sim->nodes[1].convictions, 0);
        assert_int_equal(sim_counter(sim, 1, "trust_level"), 0);
        sim_free(sim);
    }
}

static void brm_probes_less_where_all_is_quiet(void **state)
{
    struct sim *sim = sim_new(1, 2);

    (void)state;
    SIM_CHAIN(sim, 0, 1);
    sim_start(sim, "brm");
    sim_run(sim, 186 * AODV_SECOND);
    assert_int_equal(sim_counter(sim, 0, "trust_level"), 2);

    int64_t before = sim_counter(sim, 0, "probes");
    sim_run(sim, 1800 * AODV_SECOND);
    assert_in_range(sim_counter(sim, 0, "probes") - before, 12, 21);
    sim_free(sim);
}

static void colluders_are_beaten(void **state)
{
    (void)state;
    beats((struct experiment){"spaodv", "colluders", 5}, 5);
    beats((struct experiment){"erid", "colluders", 5}, 5);
    beats((struct experiment){"spaodv", "colluders policy.colluders.sequence=next", 5}, 50);
}

static void probe_peak_beats_gray_holes(void **state)
{
    static const char *const holes[] = {"grayhole", "grayhole policy.grayhole.pattern=chance",
                                        "grayhole policy.grayhole.pattern=flow"};

    (void)state;
    for (size_t i = 0; i < 3; i++)
        beats((struct experiment){"probe-peak", holes[i], 1, 10, .per_second = 5,
                                  .length = 120 * AODV_SECOND, .on_path = true},
              80);
}

static unsigned forgeries_until_conviction(double speed, aodv_time *period)
{
    struct sim *sim = sim_new(1, 2);
    struct aodv_text error;

    SIM_CHAIN(sim, 0, 1);
    sim_configure(sim, 1, "blackhole policy.blackhole.forge=rrep");
    sim_start(sim, "hash-check aodv.ttl-start=35 aodv.rreq-retries=0");
    sim_configure(sim, 0, "reverse hash-check aodv.ttl-start=35 aodv.rreq-retries=0");
    sim_configure(sim, 1, "blackhole policy.blackhole.forge=r-rreq");
    aodv_node_set_speed(sim->nodes[0].engine, speed);

    unsigned mismatches = 0;
    for (int offense = 0; offense < 2; offense++) {
        for (int i = 0; i < 100 && !sim_has_blacklisted(sim, 0, 1); i++) {
            aodv_node_discover(sim->nodes[0].engine, sim_addr(50 + i), sim->now, &error);
            sim_run(sim, AODV_SECOND);
        }
        if (offense == 0)
            mismatches = (unsigned)sim_counter(sim, 0, "mismatches");
        for (period[offense] = 0; sim_has_blacklisted(sim, 0, 1); period[offense] += AODV_SECOND)
            sim_run(sim, AODV_SECOND);
    }
    sim_free(sim);
    return mismatches;
}

static void the_hash_threshold_grows_with_speed_and_the_block_with_offenses(void **state)
{
    aodv_time periods[2];

    (void)state;
    assert_int_equal(forgeries_until_conviction(0, periods), 4);
    assert_int_equal(forgeries_until_conviction(20, periods), 24);
    assert_in_range(periods[0], 59 * AODV_SECOND, 60 * AODV_SECOND);
    assert_in_range(periods[1], 119 * AODV_SECOND, 120 * AODV_SECOND);
}

/* 0 - 1 - 2 - 3 - 4, with 5 a forger that comes into range of 0 once it has learned. */
static double delivered_past_a_quick_forger(const char *spec)
{
    struct sim *sim = sim_new(1, 6);
    struct aodv_text error;

    SIM_CHAIN(sim, 0, 1, 2, 3, 4);
    sim->medium.delay = AODV_MS / 10;
    sim_configure(sim, 5, SMALL);
    sim_start(sim, spec);
    for (int i = 0; i < 6; i++) {
        aodv_node_discover(sim->nodes[0].engine, sim_addr(3), sim->now, &error);
        sim_run(sim, AODV_SECOND);
    }
    sim_link(sim, 0, 5, true);

    const struct sim_flow *flow = sim_flow(sim, 0, 4, 20, 5 * AODV_SECOND);
    sim_run(sim, 6 * AODV_SECOND);

    double percent = PERCENT(flow);
    sim_free(sim);
    return percent;
}

static void rtt_check_doubts_a_reply_that_is_too_quick(void **state)
{
    (void)state;
    CHECK("rtt-check", delivered_past_a_quick_forger("rtt-check"), ==, 100);
    CHECK("control", delivered_past_a_quick_forger("none"), ==, 0);
}

static int64_t discoveries_over_a_break(const char *spec)
{
    struct sim *sim = sim_new(1, 4);

    SIM_CHAIN(sim, 0, 1, 3, 2, 0);
    sim_start(sim, spec);

    const struct sim_flow *flow = sim_flow(sim, 0, 3, 20, 4 * AODV_SECOND);
    sim_run(sim, 2 * AODV_SECOND);
    sim_link(sim, 0, sim->nodes[0].next_hop[3], false);
    sim_run(sim, 3 * AODV_SECOND);
    CHECK(spec, PERCENT(flow), >=, 85);

    int64_t discoveries = sim_counter(sim, 0, "discoveries");
    sim_free(sim);
    return discoveries;
}

static void reverse_keeps_later_copies_as_alternates(void **state)
{
    (void)state;
    assert_int_equal(discoveries_over_a_break("r-aodv"), 1);
    assert_int_equal(discoveries_over_a_break("none"), 2);
}

/* Node 3 never gets a reply from forger 1; it only hears what node 0 found. */
static void a_shared_blacklist_leads_to_a_first_hand_conviction(void **state)
{
    (void)state;
    for (int sharing = 0; sharing < 2; sharing++) {
        struct sim *sim = sim_new(1, 5);

        SIM_CHAIN(sim, 1, 0, 2, 3, 1);
        sim_link(sim, 2, 4, true);
        sim_configure(sim, 1, HUGE_RREP);
        sim_start(sim, sharing ? "mr" : "peak");
        sim_flow(sim, 0, 4, 1, AODV_SECOND);
        /* Its own requests would draw a forgery. */
        sim->hears[3][1] = false;
        sim_run(sim, AODV_SECOND / 20);
        sim->hears[3][1] = true;
        sim_run(sim, AODV_SECOND);
        assert_true(sim_has_blacklisted(sim, 0, 1));
        assert_int_equal(sim_has_blacklisted(sim, 3, 1), sharing);
        sim_free(sim);
    }
}

static double control_packets(const char *mode)
{
    return experiment_run((struct experiment){mode, .seeds = 6, .per_second = 1})
        .control_per_packet;
}

static void maodv_pays_for_a_vouch_from_each_relay(void **state)
{
    (void)state;
    CHECK("maodv", control_packets("maodv"), >, control_packets("spaodv"));
}

/* The relay runs verify, which vouches for nothing. */
static void maodv_answers_no_check_that_lacks_a_vouch(void **state)
{
    (void)state;
    for (int vouches = 0; vouches < 2; vouches++) {
        struct sim *sim = sim_new(1, 3);

        SIM_CHAIN(sim, 0, 1, 2);
        sim_configure(sim, 1, vouches ? "maodv" : "spaodv");
        sim_start(sim, "maodv");
        sim_flow(sim, 0, 2, 1, AODV_SECOND);
        sim_run(sim, AODV_SECOND);
        assert_int_equal(sim_counter(sim, 0, "verified") > 0, vouches);
        sim_free(sim);
    }
}

#if HAVE_OPENSSL
static void saodv_beats_forgers_and_not_droppers(void **state)
{
    (void)state;
    beats((struct experiment){"saodv", SMALL, 5, 4, .length = 5 * AODV_SECOND}, 5);
    CHECK("saodv",
          experiment_run((struct experiment){"saodv", "@ dropper aodv.broadcast-jitter=0", 1, 4,
                                             .on_path = true})
              .percent,
          <=, 30);
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(huge_numbers_are_beaten),
        cmocka_unit_test(erid_beats_forged_reverse_requests),
        cmocka_unit_test(any_number_is_beaten),
        cmocka_unit_test(brm_delivers_once_it_has_probed),
        cmocka_unit_test(brm_finds_a_neighbor_within_one_interval),
        cmocka_unit_test(brm_probes_less_where_all_is_quiet),
        cmocka_unit_test(colluders_are_beaten),
        cmocka_unit_test(maodv_pays_for_a_vouch_from_each_relay),
        cmocka_unit_test(maodv_answers_no_check_that_lacks_a_vouch),
#if HAVE_OPENSSL
        cmocka_unit_test(saodv_beats_forgers_and_not_droppers),
#endif
        cmocka_unit_test(probe_peak_beats_gray_holes),
        cmocka_unit_test(the_hash_threshold_grows_with_speed_and_the_block_with_offenses),
        cmocka_unit_test(rtt_check_doubts_a_reply_that_is_too_quick),
        cmocka_unit_test(reverse_keeps_later_copies_as_alternates),
        cmocka_unit_test(a_shared_blacklist_leads_to_a_first_hand_conviction),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
