/*
 * usage: test_busy_hosts [SEEDS]
 *
 * The defenses on hosts with too little CPU, where every daemon is held up at random for up to
 * 0.3 s. The meshes are those of tests/netns, which run on such a machine.
 */
#include "check.h"

#include <stdlib.h>

#define STEP (20 * AODV_MS)
#define LONGEST_HOLD_UP (300 * AODV_MS)

static int seeds = 20;

static void run_busy(struct sim *sim, aodv_time length)
{
    for (aodv_time end = sim->now + length; sim->now < end; sim_run(sim, STEP))
        for (struct sim_node *node = sim->nodes; node < sim->nodes + sim->count; node++)
            if (node->stalled_until <= sim->now && sim_random(sim, 10) == 0)
                node->stalled_until = sim->now + (aodv_time)sim_random(sim, LONGEST_HOLD_UP);
}

/* Five forgers around a chain of 4 hops. */
static double past_forgers(const char *mode, const char *adversary, int seed)
{
    struct sim *sim = sim_new((uint64_t)seed, 10);

    SIM_CHAIN(sim, 0, 1, 2, 3, 4);
    SIM_CHAIN(sim, 0, 5, 6, 0);
    SIM_CHAIN(sim, 1, 7, 8, 2);
    SIM_CHAIN(sim, 3, 9);
    for (int i = 5; i < 10; i++)
        sim_configure(sim, i, adversary);
    sim_start(sim, mode);

    const struct sim_flow *flow = sim_flow(sim, 0, 4, 50, 3 * AODV_SECOND);
    run_busy(sim, 10 * AODV_SECOND);

    double percent = PERCENT(flow);
    sim_free(sim);
    return percent;
}

static void a_hold_up_does_not_decide_for_a_forger(void **state)
{
    static const char *const colluders =
        "colluders policy.colluders.sequence=small policy.colluders.wary=yes";
    const char *const cases[][2] = {
        {"standard", "wary policy.wary.sequence=small"},
        {"standard", colluders},
        {"spaodv", colluders},
        {"erid", colluders},
        {"ids", "blackhole policy.blackhole.sequence=huge policy.blackhole.forge=rrep"},
        {"abhm", "blackhole policy.blackhole.sequence=huge policy.blackhole.forge=rrep"},
        {"mr", "blackhole policy.blackhole.sequence=huge policy.blackhole.forge=rrep"},
        {"eaodv", "blackhole policy.blackhole.sequence=next"},
        {"probe-peak", "blackhole policy.blackhole.sequence=small"},
    };

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        for (int seed = 1; seed <= seeds; seed++)
            CHECK(cases[i][0], past_forgers(cases[i][0], cases[i][1], seed), >=, 99);
        CHECK("no defense", past_forgers("none", cases[i][1], 1), <=, 5);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hold_up_does_not_decide_for_a_forger),
    };

    if (argc > 1)
        seeds = (int)strtol(argv[1], NULL, 10);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
