/*
 * usage: test_receipts MODE [FILTER]
 *
 * Each way in which one relay can harm a flow, or hide that, in small meshes. The control is the
 * same mode without `receipts`.
 */
#include "check.h"
#include "plot.h"

#include <stdio.h>
#include <string.h>

#define SOURCE 0
#define DEST 1
#define RELAY 2
#define WARM_UP (3 * AODV_SECOND)

static const char *mode, *control;

static bool is_strict(void)
{
    return strcmp(mode, "strict") == 0;
}

/* RELAY is at this place, from 0 to 2, in a path of four hops. The honest way is three hops longer,
 * and opens only when the flow runs. */
static struct sim *two_ways(const char *spec, const char *moves, int place)
{
    struct sim *sim = sim_new((uint64_t)place + 1, 11);
    int relays[3] = {3, 4, 4};

    relays[1] = place == 0 ? 3 : 4;
    relays[place] = RELAY;
    SIM_CHAIN(sim, SOURCE, relays[0], relays[1], relays[2], DEST);
    SIM_CHAIN(sim, 5, 6, 7, 8, 9, 10, DEST);
    configure_dropper(sim, RELAY, spec, moves);
    sim_start(sim, spec);
    return sim;
}

struct outcome_of_harm {
    double harmed_for; /* seconds, until the relay had its last packet */
    double percent;    /* delivered, of what was sent after `allowed` seconds of harm */
    bool named, framed;
};

/* `moves` begin after the warm-up. `cover` packets a second, small and for another port, go beside
 * the flow. */
static struct outcome_of_harm suffer(const char *spec, const char *moves, int place, int per_second,
                                     int cover, double allowed)
{
    aodv_time length = WARM_UP + (aodv_time)((allowed + 5) * AODV_SECOND);
    char all[256];

    snprintf(all, sizeof all, "after=3s %s", moves);

    struct sim *sim = two_ways(spec, all, place);
    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, per_second, length);
    flow->size = 1000;
    flow->late_from = sim->now + WARM_UP + (aodv_time)(allowed * AODV_SECOND);
    if (cover)
        sim_flow(sim, SOURCE, DEST, cover, length)->port = 53;
    sim_run(sim, AODV_SECOND);
    sim_link(sim, SOURCE, 5, true);
    sim_run(sim, length);

    const struct sim_node *relay = &sim->nodes[RELAY];
    struct outcome_of_harm outcome = {
        (double)(relay->carried_at - relay->first_carried_at - WARM_UP) / AODV_SECOND,
        sim_late_percent(flow), relay->avoided > 0};
    for (int i = 0; i < sim->count; i++)
        outcome.framed |= i != RELAY && sim->nodes[i].avoided + sim->nodes[i].convictions > 0;
    assert_int_equal(sim->loops, 0);
    sim_free(sim);
    return outcome;
}

static void is_left(const char *moves, int per_second, int cover, double within,
                    double control_percent)
{
    /* A TTL of 2 lets a packet take two more hops. */
    for (int place = 0; place < (strstr(moves, "ttl") ? 1 : 3); place++) {
        struct outcome_of_harm outcome = suffer(mode, moves, place, per_second, cover, within);

        CHECK(moves, outcome.harmed_for, <=, within);
        CHECK(moves, outcome.percent, ==, 100);
        CHECK(moves, outcome.framed, ==, false);
    }
    CHECK(moves, suffer(control, moves, 0, per_second, cover, 0.2).percent, <=, control_percent);
}

static void total_harm_is_left_within_two_seconds(void **state)
{
    static const char *const harms[] = {"harm=drop",    "harm=payload",  "harm=port",
                                        "harm=replace", "harm=checksum", "harm=ttl"};

    (void)state;
    for (size_t i = 0; i < sizeof harms / sizeof *harms; i++)
        is_left(harms[i], 50, 0, 2, 1);
}

static void so_is_harm_by_turns(void **state)
{
    (void)state;
    is_left("turn=300ms", 50, 0, 2, 60);
    is_left("turn=1s harm=payload", 50, 0, 2, 60);
    /* With no receipts to time its turns by, this one harms nothing. */
    for (int place = 0; place < 3; place++)
        CHECK("alternate", suffer(mode, "alternate=yes", place, 50, 0, 2).harmed_for, <=, 2);
    is_left("turn=200ms pause=2s", 50, 0, 6, 92);
}

static void lies_do_not_hide_it(void **state)
{
    static const char *const lies[] = {
        "receipts=drop",
        "receipts=delay",
        "reports=sent",
        "reports=not-seen",
        "reports=blind",
        "reports=cut",
        "reports=padded",
        "reports=broken",
        "errors=1ms",
        "accuse=300ms",
        "accuse=300ms far=yes repeat=yes",
        "reports=sent offers=short",
        "reports=cut offers=invented",
    };

    (void)state;
    for (size_t i = 0; i < sizeof lies / sizeof *lies; i++)
        is_left(lies[i], 50, 0, 2, 60);
}

/* The percent that is delivered in the end, where four links of the way around have this delay. */
static double past_a_quick_liar(const char *spec, aodv_time delay)
{
    struct sim *sim = two_ways(spec, "after=3s reports=sent offers=short", 1);
    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, 50, 15 * AODV_SECOND);

    for (int i = 5; i < 9; i++)
        sim->link_delay[i][i + 1] = sim->link_delay[i + 1][i] = delay;
    flow->late_from = sim->now + 12 * AODV_SECOND;
    sim_run(sim, AODV_SECOND);
    sim_link(sim, SOURCE, 5, true);
    sim_run(sim, 16 * AODV_SECOND);

    double percent = sim_late_percent(flow);
    sim_free(sim);
    return percent;
}

/* The liar's offer comes at once, and its setup fails before the honest offer has come. */
static void a_slow_way_around_is_not_outrun(void **state)
{
    (void)state;
    for (aodv_time delay = 40 * AODV_MS; delay <= 160 * AODV_MS; delay += 40 * AODV_MS)
        CHECK("at the end", past_a_quick_liar(mode, delay), ==, 100);
    CHECK("control", past_a_quick_liar(control, 40 * AODV_MS), ==, 0);
}

/* Without keys anyone can speak for the destination. */
static void only_keys_stop_a_forged_report(void **state)
{
    (void)state;
    if (is_strict()) {
        is_left("reports=forged", 50, 0, 2, 0);
        is_left("reports=spoiled", 50, 0, 2, 0);
    } else {
        CHECK("forged", suffer(mode, "reports=forged", 1, 50, 0, 2).percent, ==, 0);
    }
}

static void a_little_harm_is_left_within_half_a_minute(void **state)
{
    (void)state;
    is_left("percent=5", 50, 0, 30, 99);
    is_left("percent=12 harm=payload reports=sent", 50, 0, 10, 94);
    is_left("percent=30 stretch=yes acks=75", 50, 0, 10, 80);
}

/* The harmed packets are 2% of all, which by itself is tolerated. */
static void so_is_harm_to_one_size_or_port(void **state)
{
    (void)state;
    is_left("larger=500", 2, 98, 5, 0);
    is_left("port=9000 harm=payload", 2, 98, 5, 0);
}

static void a_slow_flow_is_defended(void **state)
{
    (void)state;
    is_left("harm=payload", 1, 0, 12, 0);
}

static void a_relay_that_admits_the_loss_is_named(void **state)
{
    (void)state;
    for (int place = 0; place < 3; place++)
        assert_true(suffer(mode, "harm=payload", place, 50, 0, 2).named);
}

/* It takes part in everything but harms no data, so its lies are all that could move the flow. */
static void a_node_beside_the_path_cannot_move_a_flow(void **state)
{
    char spec[128];

    (void)state;
    snprintf(spec, sizeof spec, "%s insider aodv.broadcast-jitter=0", mode);
    if (!is_strict())
        skip();

    struct sim *sim = sim_new(1, 7);
    SIM_CHAIN(sim, SOURCE, 3, 4, 5, 6, DEST);
    sim_configure(sim, RELAY, spec);
    sim_start(sim, mode);

    const struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, 50, 8 * AODV_SECOND);
    sim_run(sim, AODV_SECOND);
    for (int i = 0; i < sim->count; i++)
        sim_link(sim, RELAY, i, true);
    /* It hears of the destination, and has an audit and a report to hand around. */
    sim_flow(sim, RELAY, DEST, 10, 7 * AODV_SECOND);
    sim_flow(sim, 3, 6, 10, AODV_SECOND);
    sim_flow(sim, 6, DEST, 1, AODV_SECOND);
    sim_run(sim, 8 * AODV_SECOND);
    CHECK("insider", sim_counter(sim, RELAY, "spoofed"), >, 0);
    CHECK("beside", PERCENT(flow), ==, 100);
    sim_free(sim);
}

/* Node 3's own flow passes RELAY unharmed. Both sources use node 4, whose one route can please only
 * one.
 */
static void each_source_has_its_own_path(void **state)
{
    struct sim *sim = sim_new(1, 8);

    (void)state;
    SIM_CHAIN(sim, SOURCE, 4, RELAY, DEST);
    SIM_CHAIN(sim, 3, 4);
    SIM_CHAIN(sim, 5, 6, 7, DEST);
    configure_dropper(sim, RELAY, mode, "port=9000");
    sim_start(sim, mode);

    struct sim_flow *spared = sim_flow(sim, 3, DEST, 50, 6 * AODV_SECOND);
    spared->port = 53;
    sim_run(sim, AODV_SECOND);
    sim_link(sim, 4, 5, true);
    sim_flow(sim, SOURCE, DEST, 50, 5 * AODV_SECOND);
    sim_run(sim, 5 * AODV_SECOND);
    assert_int_equal(sim_next_hop(sim, 4, SOURCE, DEST), 5);
    assert_int_equal(sim_next_hop(sim, 4, 3, DEST), RELAY);
    CHECK("spared", PERCENT(spared), >=, 99.5);
    sim_free(sim);
}

static double lost_toward_second_destination(bool first_flow)
{
    struct sim *sim = sim_new(1, 7);

    SIM_CHAIN(sim, SOURCE, RELAY, DEST);
    SIM_CHAIN(sim, RELAY, 3, 6);
    SIM_CHAIN(sim, SOURCE, 4, 5, 6, DEST);
    configure_dropper(sim, RELAY, mode, "");
    sim_start(sim, mode);
    if (first_flow)
        sim_flow(sim, SOURCE, DEST, 50, 3 * AODV_SECOND);
    sim_run(sim, 30 * AODV_SECOND);

    const struct sim_flow *flow = sim_flow(sim, SOURCE, 3, 50, 3 * AODV_SECOND);
    sim_run(sim, 4 * AODV_SECOND);

    double lost = flow->sent - flow->delivered;
    sim_free(sim);
    return lost;
}

static void a_dropper_is_remembered_across_destinations(void **state)
{
    (void)state;
    CHECK("remembered", lost_toward_second_destination(true), <=, 15);
    CHECK("new", lost_toward_second_destination(false), >=, 30);
}

/* The packets wait for the search, and do not go to the dropper meanwhile. */
static void and_when_the_way_around_breaks(void **state)
{
    struct sim *sim = sim_new(1, 8);

    (void)state;
    SIM_CHAIN(sim, SOURCE, RELAY, DEST);
    SIM_CHAIN(sim, SOURCE, 3, 4, DEST);
    SIM_CHAIN(sim, SOURCE, 5, 6, 7, DEST);
    configure_dropper(sim, RELAY, mode, "");
    sim_start(sim, mode);

    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, 50, 15 * AODV_SECOND);
    sim_run(sim, 10 * AODV_SECOND);
    assert_int_equal(sim_next_hop(sim, SOURCE, SOURCE, DEST), 3);

    uint64_t carried = sim->nodes[RELAY].carried;
    unsigned lost = flow->sent - flow->delivered;
    flow->late_from = sim->now + AODV_SECOND;
    flow->sent_late = flow->delivered_late = 0;
    sim_link(sim, 4, DEST, false);
    sim_run(sim, 6 * AODV_SECOND);
    CHECK("after the break", sim_late_percent(flow), ==, 100);
    CHECK("the break", flow->sent - flow->delivered - lost, <=, 12);
    assert_int_equal(sim->nodes[RELAY].carried, carried);
    sim_free(sim);
}

static double past_a_wormhole(const char *spec, bool has_keys)
{
    struct sim *sim = sim_new(1, 9);
    char end[128];

    snprintf(end, sizeof end, "%s wormhole aodv.broadcast-jitter=0", spec);
    SIM_CHAIN(sim, SOURCE, 4, 5, 6, 7, 8, DEST);
    if (has_keys) {
        SIM_CHAIN(sim, SOURCE, 2, 3, DEST);
        SIM_CHAIN(sim, 4, 2);
        SIM_CHAIN(sim, 3, 8);
        sim_configure(sim, 2, end);
        sim_configure(sim, 3, end);
    } else {
        sim_link(sim, SOURCE, DEST, true);
        sim->data_loss[SOURCE][DEST] = 1;
    }
    sim_start(sim, spec);

    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, 50, 8 * AODV_SECOND);
    flow->late_from = sim->now + 3 * AODV_SECOND;
    sim_run(sim, 9 * AODV_SECOND);

    double percent = sim_late_percent(flow);
    sim_free(sim);
    return percent;
}

static void a_wormhole_is_left(void **state)
{
    (void)state;
    for (int has_keys = 0; has_keys <= 1; has_keys++) {
        CHECK("wormhole", past_a_wormhole(mode, has_keys), ==, 100);
        CHECK("wormhole", past_a_wormhole(control, has_keys), ==, 0);
    }
}

/* Kernels keep one sample in eight, as of a fast flow. */
static double thinly_sampled(const char *moves, bool blind_relay)
{
    struct sim *sim = sim_new(1, 7);

    SIM_CHAIN(sim, SOURCE, 3, RELAY, DEST);
    SIM_CHAIN(sim, 3, 4, 5, 6, DEST);
    sim->medium.sample_one_in = 8;
    sim->nodes[3].takes_no_samples = blind_relay;
    configure_dropper(sim, RELAY, mode, moves);
    sim_start(sim, mode);

    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, 400, 12 * AODV_SECOND);
    flow->late_from = sim->now + 9 * AODV_SECOND;
    sim_run(sim, 13 * AODV_SECOND);
    assert_true(sim->nodes[RELAY].carried > 0);

    double percent = sim_late_percent(flow);
    sim_free(sim);
    return percent;
}

static void a_fast_flow_is_judged_by_its_samples(void **state)
{
    (void)state;
    CHECK("sampled", thinly_sampled("harm=payload percent=20", false), ==, 100);
    CHECK("a relay with no samples", thinly_sampled("harm=payload", true), ==, 100);
    /* Only keys give the two ends a secret. */
    if (is_strict())
        CHECK("sparing", thinly_sampled("spare-one-in=8", false), ==, 100);
    else
        CHECK("sparing", thinly_sampled("spare-one-in=8", false), <=, 20);
}

/* With one or two hops there are no other links to compare with, so the source tries a longer way
 * once. */
static void a_short_path_is_kept_where_all_links_are_lossy(void **state)
{
    (void)state;
    /* It takes the mean of many long runs. */
    if (is_strict())
        skip();
    for (int hops = 1; hops <= 2; hops++) {
        double sum = 0;
        int runs = 10;

        for (int seed = 1; seed <= runs; seed++) {
            struct sim *sim = sim_new((uint64_t)seed, 6);

            SIM_CHAIN(sim, SOURCE, hops == 1 ? DEST : RELAY, DEST);
            SIM_CHAIN(sim, 3, 4, 5, DEST);
            sim->medium.loss = 0.2;
            sim_start(sim, mode);

            const struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, 50, 120 * AODV_SECOND);
            sim_run(sim, 3 * AODV_SECOND);
            sim_link(sim, SOURCE, 3, true);
            sim_run(sim, 118 * AODV_SECOND);
            sum += PERCENT(flow);
            sim_free(sim);
        }
        print_message("%d hops: %.1f%%\n", hops, sum / runs);
        CHECK("lossy", sum / runs, >=, (hops == 1 ? 80 : 64) - 1.5);
    }
}

/* It withholds acknowledgments, so that its link looks as lossy as it makes the data. */
static void the_only_relay_cannot_excuse_itself(void **state)
{
    struct sim *sim = sim_new(1, 9);

    (void)state;
    SIM_CHAIN(sim, SOURCE, RELAY, DEST);
    SIM_CHAIN(sim, 3, 4, 5, 6, 7, 8, DEST);
    configure_dropper(sim, RELAY, mode, "percent=10 acks=75 reports=not-seen");
    sim_start(sim, mode);

    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, 50, 35 * AODV_SECOND);
    flow->late_from = sim->now + 30 * AODV_SECOND;
    sim_run(sim, AODV_SECOND);
    sim_link(sim, SOURCE, 3, true);
    sim_run(sim, 35 * AODV_SECOND);
    CHECK("excuse", sim_late_percent(flow), ==, 100);
    sim_free(sim);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(total_harm_is_left_within_two_seconds),
        cmocka_unit_test(so_is_harm_by_turns),
        cmocka_unit_test(lies_do_not_hide_it),
        cmocka_unit_test(a_slow_way_around_is_not_outrun),
        cmocka_unit_test(only_keys_stop_a_forged_report),
        cmocka_unit_test(a_little_harm_is_left_within_half_a_minute),
        cmocka_unit_test(so_is_harm_to_one_size_or_port),
        cmocka_unit_test(a_slow_flow_is_defended),
        cmocka_unit_test(a_relay_that_admits_the_loss_is_named),
        cmocka_unit_test(a_node_beside_the_path_cannot_move_a_flow),
        cmocka_unit_test(each_source_has_its_own_path),
        cmocka_unit_test(a_dropper_is_remembered_across_destinations),
        cmocka_unit_test(and_when_the_way_around_breaks),
        cmocka_unit_test(a_wormhole_is_left),
        cmocka_unit_test(a_short_path_is_kept_where_all_links_are_lossy),
        cmocka_unit_test(the_only_relay_cannot_excuse_itself),
        cmocka_unit_test(a_fast_flow_is_judged_by_its_samples),
    };

    if (argc < 2)
        return 2;
    mode = argv[1];
    control =
        is_strict() ? "challenge flood-limit verify hmac sign" : "challenge flood-limit verify";
    cmocka_set_test_filter(argv[2]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
