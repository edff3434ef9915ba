/*
 * usage: test_radio MODE [SEEDS]
 *
 * One mode on radio channels: slow, lossy and delayed ones, with stalls and silent breaks. Each
 * case runs with several neighbors of its rate, shape and timing. Set RADIO_FIGURES to see every
 * figure.
 */
#include "check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define SOURCE 0
#define DEST 1
#define KBIT 1e3
#define MBIT 1e6
/* What a narrowband radio spends on each frame's preamble, in bytes. */
#define PREAMBLE 50

#define EACH(type, name, ...)                                                                      \
    for (const type name##_all[] = {__VA_ARGS__}, *name = name##_all;                              \
         name < name##_all + sizeof name##_all / sizeof(type); name++)
#define EACH_SEED for (seed = 1; seed <= seeds; seed++)

static const char *mode;
static int seed, seeds = 3;
static char what[160];

#define NAME_CASE(...)                                                                             \
    snprintf(what + sprintf(what, "seed %d: ", seed), sizeof what / 2, __VA_ARGS__)
#define FIGURE(left, relation, right)                                                              \
    do {                                                                                           \
        if (getenv("RADIO_FIGURES"))                                                               \
            printf("%-60s %-40s %9.2f %s %.2f%s\n", what, #left, (double)(left), #relation,        \
                   (double)(right), (left)relation(right) ? "" : " MISSED");                       \
        else                                                                                       \
            CHECK(what, left, relation, right);                                                    \
    } while (0)

static bool is_mode(const char *name)
{
    return strncmp(mode, name, strlen(name)) == 0;
}

/* Links SOURCE to DEST over so many hops, through the nodes from `first` on. Returns the next free
 * one. */
static int add_path(struct sim *sim, int hops, int first)
{
    int at = SOURCE;

    for (int relay = first; relay < first + hops - 1; at = relay++)
        sim_link(sim, at, relay, true);
    sim_link(sim, at, DEST, true);
    return first + hops - 1;
}

/* Two paths with no relay in common; a second of no hops is left out. */
static struct sim *paths(int hops, int other_hops, struct channel_config channel)
{
    struct sim *sim = sim_new((uint64_t)seed, hops + MAX(other_hops, 1));
    int next = add_path(sim, hops, 2);

    if (other_hops)
        add_path(sim, other_hops, next);
    sim_use_channel(sim, channel);
    return sim;
}

static struct sim_flow *flow_of(struct sim *sim, int per_second, size_t size, double seconds)
{
    struct sim_flow *flow =
        sim_flow(sim, SOURCE, DEST, per_second, (aodv_time)(seconds * AODV_SECOND));

    flow->size = size;
    return flow;
}

static void run(struct sim *sim, double seconds)
{
    sim_run(sim, (aodv_time)(seconds * AODV_SECOND));
}

/* Sends for a time, and returns the flow of what follows. */
static struct sim_flow *flow_after(struct sim *sim, double lead_in, int per_second, size_t size,
                                   double seconds)
{
    flow_of(sim, per_second, size, lead_in);
    run(sim, lead_in);
    return flow_of(sim, per_second, size, seconds);
}

static unsigned route_changes(const struct sim *sim)
{
    unsigned changes = 0;

    for (int i = 0; i < sim->count; i++)
        changes += sim->nodes[i].route_changes;
    return changes;
}

static unsigned blame(const struct sim *sim)
{
    unsigned blamed = 0;

    for (const struct sim_node *node = sim->nodes; node < sim->nodes + sim->count; node++)
        blamed += node->adversary ? 0 : node->avoided + node->convictions;
    return blamed;
}

/* Also checks that no honest node was blamed, and that no route looped. */
static void finish(struct sim *sim)
{
    if (blame(sim) + sim->loops)
        FIGURE(blame(sim) + sim->loops, ==, 0);
    sim_free(sim);
}

static void a_slow_channel_delivers(void **state)
{
    (void)state;
    EACH_SEED EACH(double, rate, 9.6 * KBIT, 19.2 * KBIT, 38.4 * KBIT) EACH(int, hops, 1, 3, 4)
    {
        bool strict = is_mode("strict");

        /* Signed messages need more airtime than this; docs/links.md says so. */
        if (strict && *rate<19.2 * KBIT && * hops> 1)
            continue;

        struct sim *sim = paths(*hops, 0, (struct channel_config){*rate, .overhead = PREAMBLE});

        NAME_CASE("%d hops of %.1f kbit/s", *hops, *rate / KBIT);
        sim_start(sim, mode);

        const struct sim_flow *flow =
            flow_after(sim, strict ? 15 * 19.2 * KBIT / MIN(*rate, 19.2 * KBIT) : 0, 1, 100, 100);
        run(sim, 130);
        FIGURE(PERCENT(flow), >=, 99);
        finish(sim);
    }
}

static void control_traffic_is_thrifty_where_airtime_is_scarce(void **state)
{
    (void)state;
    EACH_SEED EACH(double, rate, 64 * KBIT, 150 * KBIT) EACH(int, delay_ms, 0, 5)
        EACH(int, per_second, 1, 10)
    {
        struct sim *sim = paths(
            3, 0,
            (struct channel_config){*rate, .overhead = PREAMBLE, .delay = *delay_ms * AODV_MS});
        bool strict = is_mode("strict"), light = *per_second == 1;
        double data_per_second = 3 * 10 * 228;

        if (!light && *rate < 150 * KBIT) {
            sim_free(sim);
            continue;
        }
        NAME_CASE("%d packets/s at %.0f kbit/s and %d ms", *per_second, *rate / KBIT, *delay_ms);
        sim_start(sim, mode);

        const struct sim_flow *flow =
            flow_after(sim, strict && light ? 15 : 0, *per_second, light ? 100 : 200, 60);
        uint64_t before = sim->control_bytes;
        run(sim, 60);

        double bytes_per_second = (double)(sim->control_bytes - before) / 60;
        FIGURE(bytes_per_second, <=, (light ? 110 : data_per_second / 10) * (strict ? 2 : 1));
        run(sim, 1);
        CHECK(what, PERCENT(flow), ==, 100);
        finish(sim);
    }
}

static void a_long_delay_is_no_fault(void **state)
{
    (void)state;
    EACH_SEED EACH(int, delay_ms, 100, 350, 700) EACH(int, hops, 1, 3, 7)
    {
        struct sim *sim =
            paths(*hops, 0, (struct channel_config){2 * MBIT, .delay = *delay_ms * AODV_MS});

        NAME_CASE("%d hops of %d ms", *hops, *delay_ms);
        sim_start(sim, mode);

        const struct sim_flow *flow = flow_of(sim, 10, 200, 60);
        run(sim, 70);
        /* A round trip of 10 s outlasts the first route that the destination grants. */
        FIGURE(PERCENT(flow), >=, *hops * *delay_ms > 4000 ? 98 : 99);
        finish(sim);
    }
}

static double past_a_forger(const char *honest, int hops, int delay_ms, bool forger_is_fast,
                            int stall_ms)
{
    struct sim *sim = sim_new((uint64_t)seed, hops + 2);
    int forger = add_path(sim, hops, 2);

    sim_link(sim, SOURCE, forger, true);
    for (int a = 0; a < sim->count; a++)
        for (int b = 0; b < sim->count; b++)
            sim->link_delay[a][b] =
                forger_is_fast && (a == forger || b == forger) ? 0 : delay_ms * AODV_MS;
    sim_configure(sim, forger, "wary policy.wary.sequence=small");
    sim_start(sim, honest);

    const struct sim_flow *flow = flow_of(sim, 10, 200, 30);
    sim->nodes[hops].stalled_until = sim->now + stall_ms * AODV_MS;
    run(sim, 45);

    double percent = PERCENT(flow);
    finish(sim);
    return percent;
}

static void a_wait_does_not_decide_for_a_forger(void **state)
{
    (void)state;
    EACH_SEED EACH(int, delay_ms, 100, 350, 500) EACH(int, hops, 2, 4, 7)
        EACH(bool, fast, false, true)
    {
        NAME_CASE("%d hops of %d ms, and a %s forger", *hops, *delay_ms, *fast ? "fast" : "slow");

        double percent =
            past_a_forger(is_mode("none") ? "spaodv" : mode, *hops, *delay_ms, *fast, 0);
        FIGURE(percent, >=, 99);
        if (*hops > 2)
            CHECK(what, past_a_forger("none", *hops, *delay_ms, *fast, 0), <=, 20);
    }
    EACH_SEED EACH(int, stall_ms, 500, 1000, 2000)
    {
        NAME_CASE("a forger, and a relay that stalls for %d ms", *stall_ms);

        double percent = past_a_forger(is_mode("none") ? "spaodv" : mode, 4, 1, true, *stall_ms);
        FIGURE(percent, ==, 100);
    }
}

static void a_stall_loses_nothing(void **state)
{
    (void)state;
    EACH_SEED EACH(int, stall_ms, 300, 1000, 2000, 2500) EACH(int, other_hops, 0, 4)
        EACH(bool, no_probes, false, true)
    {
        struct sim *sim =
            paths(3, *other_hops, (struct channel_config){20 * MBIT, .delay = AODV_MS});

        NAME_CASE("%d ms, %s detour, %s probes", *stall_ms, *other_hops ? "a" : "no",
                  *no_probes ? "no" : "with");
        sim->medium.no_probes = *no_probes;
        sim_start(sim, mode);

        const struct sim_flow *flow = flow_of(sim, 50, 200, 34);
        for (int i = 0; i < 8; i++) {
            run(sim, 3.5 + sim_uniform(sim) / 2);
            sim->nodes[(i + 2) % 4].stalled_until = sim->now + *stall_ms * AODV_MS;
        }
        run(sim, 10);
        FIGURE(flow->sent - flow->delivered, ==, 0);
        finish(sim);
    }
}

/* The destination hears the source directly, and first. The way around is slow, so no short wait
 * lets its copy of a request win. */
static void a_link_that_never_answers_takes_no_route(void **state)
{
    (void)state;
    EACH_SEED EACH(int, delay_ms, 1, 30, 100)
    {
        struct sim *sim =
            paths(3, 0, (struct channel_config){20 * MBIT, .delay = *delay_ms * AODV_MS});

        NAME_CASE("%d ms a hop", *delay_ms);
        sim->hears[SOURCE][DEST] = true;
        sim_start(sim, mode);

        const struct sim_flow *flow = flow_of(sim, 50, 200, 10);
        while (!flow->delivered && flow->sent < 400)
            run(sim, 0.01);

        /* Each search of the source's has a newer number than the route to it. */
        const struct sim_flow *back = sim_flow(sim, DEST, SOURCE, 50, 4 * AODV_SECOND);
        sim_flow(sim, SOURCE, SIM_OUTSIDE - 1, 1, AODV_SECOND);
        run(sim, 12);
        FIGURE(back->sent - back->delivered, ==, 0);
        finish(sim);
    }
}

static void a_silent_break_is_soon_passed(void **state)
{
    static const int chain[] = {SOURCE, 2, 3, DEST};

    (void)state;
    EACH_SEED EACH(double, rate, 2 * MBIT, 20 * MBIT) EACH(int, per_second, 1, 50)
        EACH(int, hop, 0, 1, 2) EACH(bool, both_ways, false, true)
    {
        struct sim *sim = paths(3, 4, (struct channel_config){*rate, .delay = AODV_MS / 2});

        NAME_CASE("hop %d at %.0f Mbit/s, %d packets/s%s", *hop, *rate / MBIT, *per_second,
                  *both_ways ? " both ways" : "");
        sim_link(sim, SOURCE, 4, false);
        sim_start(sim, mode);

        const struct sim_flow *flow = flow_of(sim, *per_second, 200, 12);
        const struct sim_flow *back =
            *both_ways ? sim_flow(sim, DEST, SOURCE, *per_second, 12 * AODV_SECOND) : flow;
        run(sim, 5 + sim_uniform(sim));
        sim_link(sim, SOURCE, 4, true);
        sim_link(sim, chain[*hop], chain[*hop + 1], false);
        run(sim, 8);

        double outage =
            (double)MAX(flow->longest_gap, back->longest_gap) / AODV_SECOND - 1.0 / *per_second;
        /* Signed floods take their time at 2 Mbit/s. */
        double allowed = is_mode("strict") && *rate < 10 * MBIT ? 0.33 : 0.23;
        FIGURE(outage, <=, *per_second == 1 ? 1.1 : allowed);
        CHECK(what, flow->last_delivery, >, flow->stop - 2 * AODV_SECOND);
        finish(sim);
    }
}

/* The share of a flow that arrives once it has settled, beside a poor link that is the shorter way.
 */
static double past_a_poor_link(const char *metric, double loss, int per_second, int poor_hop,
                               bool both_ways)
{
    struct sim *sim = poor_hop ? paths(2, 3, (struct channel_config){2 * MBIT})
                               : paths(1, 2, (struct channel_config){2 * MBIT});
    int near = poor_hop == 2 ? 2 : SOURCE, far = poor_hop == 1 ? 2 : DEST;
    char spec[128];

    /* The control is plain AODV, as `receipts` would leave the link by itself. */
    snprintf(spec, sizeof spec, "%s aodv.metric=%s", strcmp(metric, "hops") == 0 ? "none" : mode,
             metric);
    sim_start(sim, spec);
    flow_of(sim, per_second, 200, 1);
    run(sim, 1);
    sim->link_loss[near][far] = sim->link_loss[far][near] = loss;
    if (both_ways)
        sim_flow(sim, DEST, SOURCE, per_second, 40 * AODV_SECOND);

    const struct sim_flow *flow = flow_after(sim, per_second < 10 ? 10 : 5, per_second, 200, 30);
    run(sim, 31);

    double percent = PERCENT(flow);
    CHECK(what, sim->loops, ==, 0);
    sim_free(sim);
    return percent;
}

static void a_route_leaves_a_lossy_link(void **state)
{
    double sum = 0, count = 0;

    (void)state;
    EACH_SEED EACH(double, loss, 0.25, 0.4, 0.6) EACH(int, per_second, 2, 20)
        EACH(int, hop, 0, 1, 2) EACH(bool, both_ways, false, true)
    {
        NAME_CASE("%.0f%% loss, shape %d, %d packets/s%s", 100 * *loss, *hop, *per_second,
                  *both_ways ? " both ways" : "");

        double percent = past_a_poor_link("cost", *loss, *per_second, *hop, *both_ways);
        /* By bad luck a lossy link can look good for some seconds more. */
        FIGURE(percent, >=, 90);
        sum += percent;
        count++;
    }
    CHECK("all lossy links", sum / count, >=, 99.5);
    seed = 1;
    CHECK("by hops", past_a_poor_link("hops", 0.25, 20, 0, false), <=, 85);
}

/* Whether data ends up on the direct link, and not on two clean hops of 2 Mbit/s. */
static bool goes_direct(double loss, double rate, bool radio_reports)
{
    struct sim *sim = paths(1, 2, (struct channel_config){2 * MBIT, .tries = 7});
    char spec[128];

    snprintf(spec, sizeof spec, "%s aodv.metric=cost", mode);
    sim->medium.radio_reports = radio_reports;
    sim_start(sim, spec);
    flow_of(sim, 20, 200, 20);
    sim->link_rate[SOURCE][DEST] = sim->link_rate[DEST][SOURCE] = rate;
    run(sim, 0.1);
    sim->link_loss[SOURCE][DEST] = sim->link_loss[DEST][SOURCE] = loss;
    run(sim, 19);

    bool direct = sim->nodes[SOURCE].next_hop[DEST] == DEST;
    FIGURE(route_changes(sim), <=, 2);
    finish(sim);
    return direct;
}

static void cost_counts_retries_and_speed(void **state)
{
    (void)state;
    EACH_SEED EACH(bool, reports, false, true)
    {
        EACH(double, loss, 0.1, 0.25, 0.7, 0.8) {
            NAME_CASE("%.0f%% loss and 7 tries%s", 100 * *loss, *reports ? ", by the radio" : "");

            bool direct = goes_direct(*loss, 0, *reports);
            FIGURE(direct, ==, *loss < 0.5);
        }
        EACH(double, rate, 1500 * KBIT, 400 * KBIT, 100 * KBIT) {
            NAME_CASE("a direct link of %.0f kbit/s%s", *rate / KBIT,
                      *reports ? ", by the radio" : "");

            bool direct = goes_direct(0, *rate, *reports);
            FIGURE(direct, ==, *rate > MBIT);
        }
    }
}

static void note_dearest(void *dearest, const struct aodv_neighbor_info *link)
{
    *(uint32_t *)dearest = MAX(*(uint32_t *)dearest, link->cost);
}

/* The data comes from the start, so that no exchange ever finds the queue empty. */
static void a_full_queue_does_not_make_a_link_look_slow(void **state)
{
    (void)state;
    EACH_SEED EACH(double, rate, MBIT, 2 * MBIT, 6 * MBIT)
    {
        struct sim *sim = paths(1, 0, (struct channel_config){*rate, .queue = 30});
        uint32_t dearest = 0;
        char spec[128];

        snprintf(spec, sizeof spec, "%s aodv.metric=cost", mode);
        NAME_CASE("%.0f Mbit/s", *rate / MBIT);
        sim_start(sim, spec);
        flow_of(sim, (int)(1.1 * *rate / 8 / 1400), 1400, 6);
        for (int tenths = 0; tenths < 60; tenths++) {
            run(sim, 0.1);
            aodv_node_each_neighbor(sim->nodes[SOURCE].engine, note_dearest, &dearest);
        }
        /* Checks that the queue drops add to the cost. Its delay would make it 18 times too high.
         */
        FIGURE(dearest, <=, 8 * 100 * (1 + 8 * MBIT / *rate));
        finish(sim);
    }
}

/* The searches that the policy receipts has made. */
static int64_t detours(const struct sim *sim)
{
    int64_t count = 0;

    for (int i = 0; i < sim->count && !is_mode("none"); i++)
        count += sim_counter(sim, i, "detours") + sim_counter(sim, i, "no_detour");
    return count;
}

static void a_destination_that_comes_into_range_is_reached_directly(void **state)
{
    (void)state;
    EACH_SEED EACH(double, rate, 1 * MBIT, 100 * MBIT)
    {
        struct sim *sim = paths(3, 0, (struct channel_config){*rate});

        NAME_CASE("%.0f Mbit/s", *rate / MBIT);
        sim_start(sim, mode);

        const struct sim_flow *flow = flow_of(sim, 20, 100, 20);
        run(sim, 10);
        sim_link(sim, SOURCE, DEST, true);
        run(sim, 9);
        FIGURE(sim->nodes[SOURCE].next_hop[DEST], ==, DEST);
        run(sim, 2);
        FIGURE(PERCENT(flow), ==, 100);
        finish(sim);
    }
}

static void equal_paths_do_not_flap(void **state)
{
    (void)state;
    EACH_SEED EACH(double, loss, 0, 0.05, 0.15) EACH(double, rate, 250 * KBIT, 2 * MBIT)
    {
        struct sim *sim = paths(3, 3, (struct channel_config){*rate});

        char spec[128];

        snprintf(spec, sizeof spec, "%s aodv.metric=cost", mode);
        NAME_CASE("%.0f%% loss at %.0f kbit/s", 100 * *loss, *rate / KBIT);
        sim->medium.loss = *loss;
        sim_start(sim, spec);
        flow_after(sim, 5, 20, 100, 60);

        /* The paths share no relay, so each move is one change at the source. */
        unsigned before = sim->nodes[SOURCE].route_changes;
        run(sim, 60);
        /* The policy receipts also tries another path when the loss on one runs high by chance. */
        FIGURE(sim->nodes[SOURCE].route_changes - before, <=, (*loss > 0) + detours(sim));
        sim_free(sim);
    }
}

static void cost_does_not_lose_to_hops_where_loss_grows_with_distance(void **state)
{
    (void)state;
    EACH(double, speed, 0, 10) {
        struct experiment field = {.seeds = is_mode("strict") ? 8 : 12,
                                   .per_second = 5,
                                   .length = 30 * AODV_SECOND,
                                   .edge_loss = 0.9,
                                   .tries = 4,
                                   .speed = *speed};
        char by_cost[128], by_hops[128];

        snprintf(by_cost, sizeof by_cost, "%s aodv.metric=cost", mode);
        snprintf(by_hops, sizeof by_hops, "%s aodv.metric=hops", mode);
        NAME_CASE("fields at %.0f m/s", *speed);
        field.mode = by_hops;

        struct outcome hops = experiment_run(field);
        field.mode = by_cost;

        struct outcome cost = experiment_run(field);
        FIGURE(cost.percent, >=, hops.percent);
        FIGURE(cost.loops + cost.false_convictions, ==, 0);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slow_channel_delivers),
        cmocka_unit_test(control_traffic_is_thrifty_where_airtime_is_scarce),
        cmocka_unit_test(a_long_delay_is_no_fault),
        cmocka_unit_test(a_wait_does_not_decide_for_a_forger),
        cmocka_unit_test(a_stall_loses_nothing),
        cmocka_unit_test(a_link_that_never_answers_takes_no_route),
        cmocka_unit_test(a_silent_break_is_soon_passed),
        cmocka_unit_test(a_route_leaves_a_lossy_link),
        cmocka_unit_test(cost_counts_retries_and_speed),
        cmocka_unit_test(a_full_queue_does_not_make_a_link_look_slow),
        cmocka_unit_test(a_destination_that_comes_into_range_is_reached_directly),
        cmocka_unit_test(equal_paths_do_not_flap),
        cmocka_unit_test(cost_does_not_lose_to_hops_where_loss_grows_with_distance),
    };

    if (argc < 2)
        return 2;
    mode = argv[1];
    if (argc > 2)
        seeds = (int)strtol(argv[2], NULL, 10);
    cmocka_set_test_filter(getenv("RADIO_CASE"));
    return cmocka_run_group_tests(tests, NULL, NULL);
}
