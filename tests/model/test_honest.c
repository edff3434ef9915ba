/*
 * usage: test_honest MODE POINTS
 *
 * With no attacker, a mode must deliver within POINTS of mode none, and convict no one.
 */
#include "check.h"

#include <stdlib.h>

static void matches_none(const char *what, struct experiment experiment, void **state)
{
    char **argv = *state;

    experiment.mode = "none";

    struct outcome plain = experiment_run(experiment);
    experiment.mode = argv[1];

    struct outcome defended = experiment_run(experiment);
    print_message("%s: %.1f%% against %.1f%%\n", what, defended.percent, plain.percent);
    CHECK(what, defended.percent, >=, plain.percent - strtod(argv[2], NULL));
    CHECK(what, defended.false_convictions + defended.loops, ==, 0);
}

static void under_mobility(void **state)
{
    matches_none("20 m/s", (struct experiment){.seeds = 30, .speed = 20}, state);
}

/* Many short runs, because what varies most is the length of the route that a flood finds. */
static void under_loss(void **state)
{
    char **argv = *state;
    bool is_tight = strtod(argv[2], NULL) < 2;
    /* Over 150 meshes, chance alone moves the mean by most of a point. */
    struct experiment lossy = {
        .seeds = is_tight ? 600 : 150, .per_second = 100, .length = 2 * AODV_SECOND, .loss = 0.1};

    matches_none("10% loss", lossy, state);
    if (is_tight)
        matches_none("20% loss", (struct experiment){.seeds = 600, .loss = 0.2}, state);
}

static void with_late_joiners_reboots_and_wild_numbers(void **state)
{
    matches_none(
        "turbulence",
        (struct experiment){.per_second = 10, .length = 30 * AODV_SECOND, .turbulent = true},
        state);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(under_mobility, argv),
        cmocka_unit_test_prestate(under_loss, argv),
        cmocka_unit_test_prestate(with_late_joiners_reboots_and_wild_numbers, argv),
    };

    return argc == 3 ? cmocka_run_group_tests(tests, NULL, NULL) : 2;
}
