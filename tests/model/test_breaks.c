/*
 * usage: test_breaks MODE [SEEDS [FIRST-SEED]]
 *
 * How long a flow of 50 packets a second stops when a fast link of its path goes silent, in meshes
 * of many shapes. Set RADIO_FIGURES to see each outage.
 */
#include "check.h"

#include <stdio.h>
#include <stdlib.h>

#define PER_SECOND 50
#define LONGEST_OUTAGE 0.25
#define NODES 25

static const char *mode;
static uint64_t first_seed = 1, seeds = 40;

static double outage_of(struct sim *sim, const struct sim_flow *flow, const char *what)
{
    double outage = (double)flow->longest_gap / AODV_SECOND - 1.0 / PER_SECOND;

    if (getenv("RADIO_FIGURES"))
        printf("%s: %.3f s, %u lost\n", what, outage, flow->sent - flow->delivered);
    CHECK(what, flow->last_delivery, >, flow->stop - 100 * AODV_MS);
    CHECK(what, sim->loops, ==, 0);
    return outage;
}

/* The link from 3 fails, and its only other way on is through 1, whose route leads to 3. */
static void a_repair_that_leads_back_is_left_to_the_source(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 10; seed++) {
        struct sim *sim = sim_new(seed, 8);

        SIM_CHAIN(sim, 0, 1, 2, 3, 4, 5, 6);
        sim_start(sim, mode);

        const struct sim_flow *flow = sim_flow(sim, 0, 6, PER_SECOND, 6 * AODV_SECOND);
        sim_run(sim, 3 * AODV_SECOND);
        SIM_CHAIN(sim, 3, 1, 7, 6);
        sim_link(sim, 3, 4, false);
        sim_run(sim, 4 * AODV_SECOND);
        CHECK("a way back", outage_of(sim, flow, "a way back"), <=, LONGEST_OUTAGE);
        sim_free(sim);
    }
}

static int farthest_from(const struct sim *sim, int source)
{
    int farthest = source;

    for (int i = 0; i < sim->count; i++)
        if (sim_distance(sim, source, i) > sim_distance(sim, source, farthest))
            farthest = i;
    return farthest;
}

/* Cuts one link of the flow's path, at random. False if no way is left. */
static bool cut_path(struct sim *sim, const struct sim_flow *flow)
{
    int path[NODES] = {flow->source}, hops = 0;

    for (; path[hops] != flow->dest; hops++) {
        path[hops + 1] = sim_next_hop(sim, path[hops], flow->source, flow->dest);
        assert_int_not_equal(path[hops + 1], SIM_NO_ROUTE);
    }

    uint64_t hop = sim_random(sim, (uint64_t)hops);
    sim_link(sim, path[hop], path[hop + 1], false);
    return sim_distance(sim, flow->source, flow->dest) > 0;
}

/* Routes that carry data are harder to move. The first flow goes back to node 0, and the others
 * share its destination. */
static void add_other_flows(struct sim *sim, int dest, uint64_t count)
{
    if (count > 0)
        sim_flow(sim, dest, 0, PER_SECOND, 6 * AODV_SECOND);
    for (; count > 1; count--) {
        int source = 1 + (int)sim_random(sim, NODES - 1);

        if (sim_distance(sim, source, dest) > 0)
            sim_flow(sim, source, dest, PER_SECOND / 5, 6 * AODV_SECOND);
    }
}

static void any_link_of_a_random_mesh_is_soon_passed(void **state)
{
    unsigned judged = 0, slow = 0;

    (void)state;
    for (uint64_t seed = first_seed; seed < first_seed + seeds; seed++) {
        struct sim *sim = sim_new(seed, NODES);
        char what[64];

        sim_scatter(sim, 6 + (double)(seed % 3) * 2);
        sim_start(sim, mode);

        int dest = farthest_from(sim, 0);
        const struct sim_flow *flow =
            dest ? sim_flow(sim, 0, dest, PER_SECOND, 6 * AODV_SECOND) : NULL;
        if (flow)
            add_other_flows(sim, dest, seed % 4);
        sim_run(sim, 3 * AODV_SECOND + (aodv_time)sim_random(sim, AODV_SECOND));
        if (flow && cut_path(sim, flow)) {
            snprintf(what, sizeof what, "seed %u, %d hops", (unsigned)seed,
                     sim_distance(sim, 0, dest));
            sim_run(sim, 4 * AODV_SECOND);

            double outage = outage_of(sim, flow, what);
            CHECK(what, outage, <=, 1);
            slow += outage > LONGEST_OUTAGE;
            judged++;
        }
        sim_free(sim);
    }
    CHECK("meshes with a way left", 2 * judged, >=, seeds);
    /* docs/links.md has the shape of mesh in which it takes longer. */
    CHECK("percent of meshes with a long outage", 100.0 * slow / judged, <=, 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_repair_that_leads_back_is_left_to_the_source),
        cmocka_unit_test(any_link_of_a_random_mesh_is_soon_passed),
    };

    if (argc < 2)
        return 2;
    mode = argv[1];
    if (argc > 2)
        seeds = strtoull(argv[2], NULL, 10);
    if (argc > 3)
        first_seed = strtoull(argv[3], NULL, 10);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
