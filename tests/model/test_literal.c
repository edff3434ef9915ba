/* `literal = yes`: what each paper's own rule does, beside the same mode under the six rules. */
#include "check.h"

#include <stdio.h>

#define HUGE_RREP "blackhole policy.blackhole.forge=rrep"

struct spec {
    char text[96];
};

static struct spec form(const char *mode, bool literal)
{
    struct spec spec;

    snprintf(spec.text, sizeof spec.text, "%s defense.literal=%s", mode, literal ? "yes" : "no");
    return spec;
}

/* 0 - 1 - 2 - 3. The adversary, if any, is node 4, in range of `beside`. */
static struct sim *chain(const char *adversary, int beside)
{
    struct sim *sim = sim_new(1, adversary ? 5 : 4);

    SIM_CHAIN(sim, 0, 1, 2, 3);
    if (adversary) {
        sim_link(sim, beside, 4, true);
        sim_configure(sim, 4, adversary);
    }
    return sim;
}

static double deliver(struct sim *sim)
{
    const struct sim_flow *flow = sim_flow(sim, 0, 3, 10, 10 * AODV_SECOND);

    sim_run(sim, 11 * AODV_SECOND);
    return PERCENT(flow);
}

static void each_still_beats_its_papers_attacker(void **state)
{
    static const char *const modes[] = {"none",  "abhm",       "r-aodv", "rid",   "erid",
                                        "eaodv", "probe-peak", "spaodv", "maodv", "mr"};

    (void)state;
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {
        struct sim *sim = chain(HUGE_RREP, 0);

        sim_start(sim, form(modes[i], true).text);
        CHECK(modes[i], deliver(sim), ==, i == 0 ? 0 : 100);
        sim_free(sim);
    }
}

static void a_destination_with_a_high_number_is_locked_out(void **state)
{
    (void)state;
    for (int i = 0; i < 4; i++) {
        bool literal = i % 2;
        struct spec spec = form(i < 2 ? "abhm" : "mr", literal);
        struct sim *sim = chain(NULL, 0);

        sim->nodes[3].seq = 1000000;
        sim_start(sim, spec.text);
        CHECK(spec.text, deliver(sim), ==, literal ? 0 : 100);
        sim_free(sim);
    }
}

static void hearsay_convicts(void **state)
{
    (void)state;
    for (int literal = 0; literal < 2; literal++) {
        struct sim *sim = chain("framer", 1);

        sim_start(sim, form("eaodv", literal).text);
        deliver(sim);
        assert_int_equal(sim->nodes[0].convictions + sim->nodes[2].convictions > 0, literal);
        sim_free(sim);
    }
}

static void only_replies_are_barred_and_each_renews_the_period(void **state)
{
    struct sim *sim = chain(HUGE_RREP, 0);
    struct aodv_text error;

    (void)state;
    sim_start(sim, form("abhm", true).text);
    for (int i = 0; i < 4; i++) {
        aodv_node_discover(sim->nodes[0].engine, sim_addr(50 + i), sim->now, &error);
        sim_run(sim, 40 * AODV_SECOND);
        assert_true(sim_has_blacklisted(sim, 0, 4));
    }
    assert_int_equal(sim->nodes[4].convictions, 1);

    const struct sim_flow *from_barred = sim_flow(sim, 4, 3, 10, AODV_SECOND);
    sim_run(sim, 2 * AODV_SECOND);
    assert_true(from_barred->delivered > 0);
    sim_run(sim, 120 * AODV_SECOND);
    assert_false(sim_has_blacklisted(sim, 0, 4));
    sim_free(sim);
}

static void a_lone_reply_is_ignored(void **state)
{
    (void)state;
    for (int literal = 0; literal < 2; literal++) {
        struct sim *sim = chain(NULL, 0);

        sim_start(sim, form("ids", literal).text);
        CHECK("ids", deliver(sim), ==, 100);
        assert_int_equal(sim_counter(sim, 0, "passed_over"), literal);
        assert_int_equal(sim_counter(sim, 0, "used_alone"), !literal);
        sim_free(sim);
    }
}

static void every_reply_gets_a_check(void **state)
{
    int64_t checks[2];

    (void)state;
    for (int literal = 0; literal < 2; literal++) {
        struct sim *sim = chain(HUGE_RREP, 0);

        sim_start(sim, form("spaodv aodv.ttl-start=35", literal).text);
        deliver(sim);
        checks[literal] = sim_counter(sim, 0, "checks_sent");
        sim_free(sim);
    }
    assert_int_equal(checks[0], 1);
    assert_int_equal(checks[1], 2);
}

static void brm_bars_a_forger_with_no_trial(void **state)
{
    struct sim *sim = chain(HUGE_RREP, 0);

    (void)state;
    sim_start(sim, form("brm", true).text);
    sim_run(sim, 600 * AODV_SECOND);
    assert_true(sim_has_blacklisted(sim, 0, 4));
    assert_int_equal(sim_counter(sim, 0, "trials"), 0);
    CHECK("brm", deliver(sim), ==, 100);
    sim_free(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_still_beats_its_papers_attacker),
        cmocka_unit_test(a_destination_with_a_high_number_is_locked_out),
        cmocka_unit_test(hearsay_convicts),
        cmocka_unit_test(only_replies_are_barred_and_each_renews_the_period),
        cmocka_unit_test(a_lone_reply_is_ignored),
        cmocka_unit_test(every_reply_gets_a_check),
        cmocka_unit_test(brm_bars_a_forger_with_no_trial),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
