/*
 * usage: test_insiders MODE MESHES
 *
 * Many droppers at once, and the bound of docs/security.md.
 */
#include "check.h"
#include "plot.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CONTROL "challenge flood-limit verify"
#define LENGTH (60 * AODV_SECOND)

static const char *mode;
static int meshes;

static void sixteen_droppers_among_fifty(void **state)
{
    static const char *const droppers[] = {
        "@ dropper aodv.broadcast-jitter=0",
        "@ dropper aodv.broadcast-jitter=0 policy.dropper.harm=payload policy.dropper.reports=sent "
        "policy.dropper.offers=short",
    };

    (void)state;
    for (size_t i = 0; i < 2; i++) {
        struct experiment experiment = {mode,
                                        droppers[i],
                                        16,
                                        meshes,
                                        .per_second = 50,
                                        .length = LENGTH,
                                        .on_path = true,
                                        .nodes = 50};
        struct outcome outcome = experiment_run(experiment);

        print_message("%.1f%%; the worst mesh %.1f%%, and %.1f%% at its end\n", outcome.percent,
                      outcome.worst_percent, outcome.worst_end_percent);
        CHECK(droppers[i], outcome.percent, >=, 85);
        CHECK(droppers[i], outcome.worst_end_percent, >=, 98);
        CHECK(droppers[i], outcome.false_convictions, ==, 0);
        experiment.mode = CONTROL;
        experiment.seeds = 1;
        experiment.length = 5 * AODV_SECOND;
        CHECK(droppers[i], experiment_run(experiment).percent, ==, 0);
    }
}

/* S and D are the ends, x is a dropper, and each node hears the four beside it. */
static const char *const grids[][8] = {
    {"S.....", "xxxxx.", "......", ".xxxxx", ".....D"},
    {"S.x...", "x.x.x.", "..x.x.", ".xx.x.", "....xD"},
    {"S......", "xxxxxx.", ".....x.", ".xxD.x.", ".xxxxx.", "......."},
};

static struct sim_flow through_grid(const char *spec, const char *const *rows, const char *moves,
                                    int seed, aodv_time length)
{
    int width = (int)strlen(rows[0]), count = 0, source = 0, dest = 0;

    while (rows[count / width])
        count += width;

    struct sim *sim = sim_new((uint64_t)seed, count);
    for (int i = 0; i < count; i++) {
        char cell = rows[i / width][i % width];

        if (i % width > 0)
            sim_link(sim, i, i - 1, true);
        if (i >= width)
            sim_link(sim, i, i - width, true);
        if (cell == 'x')
            configure_dropper(sim, i, spec, moves);
        source = cell == 'S' ? i : source;
        dest = cell == 'D' ? i : dest;
    }
    assert_in_range(sim_distance(sim, source, dest), 16, 32);
    sim_start(sim, spec);

    struct sim_flow *flow = sim_flow(sim, source, dest, 50, length);
    flow->late_from = sim->now + length * 2 / 3;
    sim_run(sim, length + AODV_SECOND);

    struct sim_flow result = *flow;
    sim_free(sim);
    return result;
}

static void the_one_honest_way_winds_through_a_grid(void **state)
{
    static const char *const moves[] = {"", "harm=payload reports=sent"};

    (void)state;
    for (size_t grid = 0; grid < sizeof grids / sizeof *grids; grid++) {
        for (size_t i = 0; i < 2; i++) {
            double sum = 0;
            int runs = 1 + meshes / 10;

            for (int seed = 1; seed <= runs; seed++) {
                struct sim_flow flow = through_grid(mode, grids[grid], moves[i], seed, LENGTH);

                sum += PERCENT(&flow);
                CHECK(moves[i], sim_late_percent(&flow), >=, 98);
            }
            print_message("grid %zu [%s]: %.1f%%\n", grid, moves[i], sum / runs);
            CHECK(moves[i], sum / runs, >=, 85);
        }
        CHECK("control", through_grid(CONTROL, grids[grid], "", 1, 5 * AODV_SECOND).delivered, ==,
              0);
    }
}

/* The worst that `hunt strict` has found. */
static const struct plot plots[] = {
    {477,
     3,
     7587,
     {"harm=replace after=4s turn=100ms receipts=delay errors=1ms swallow=yes",
      "after=4s turn=100ms receipts=delay acks=75 errors=1ms swallow=yes stretch=yes"}},
    {395,
     3,
     3408,
     {"harm=replace after=300ms reports=broken",
      "harm=replace after=300ms alternate=yes reports=cut offers=invented repeat=yes"}},
    {360,
     3,
     4571,
     {"after=300ms turn=480ms errors=1ms swallow=yes",
      "after=300ms turn=100ms acks=75 errors=1ms stretch=yes"}},
    {599,
     3,
     6782,
     {"receipts=delay reports=blind offers=invented acks=40 accuse=300ms far=yes",
      "after=1s turn=2s pause=5s receipts=delay reports=blind offers=invented acks=40 accuse=300ms "
      "repeat=yes"},
     60,
     1},
};

static void the_worst_plots_keep_to_the_bound(void **state)
{
    (void)state;
    if (strcmp(mode, "strict") != 0)
        skip();
    for (const struct plot *plot = plots; plot < plots + sizeof plots / sizeof *plots; plot++) {
        struct plot_result result = plot_run(mode, plot);

        print_message("lost %d of at most %d; %.1f%% at the end\n", result.lost, result.bound,
                      result.end_percent);
        CHECK(plot->moves[1], result.lost, <=, result.bound);
        CHECK(plot->moves[1], result.end_percent, >=, 98);
        CHECK(plot->moves[1], result.framed, <=, plot->framed);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sixteen_droppers_among_fifty),
        cmocka_unit_test(the_one_honest_way_winds_through_a_grid),
        cmocka_unit_test(the_worst_plots_keep_to_the_bound),
    };

    if (argc < 3)
        return 2;
    mode = argv[1];
    meshes = (int)strtol(argv[2], NULL, 10);
    cmocka_set_test_filter(argv[3]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
