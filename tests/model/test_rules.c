/* The six rules of docs/defenses.md, for every mode. */
#include "check.h"

#include "policy/registry.h"

#include <stdio.h>
#include <string.h>

static void rule_1_an_honest_destination_is_never_cut_off(void **state)
{
    static const uint32_t numbers[] = {1000000, INT32_MAX, 3000000000U, UINT32_MAX - 1};

    (void)state;
    FOR_EACH_MODE(mode) {
        for (size_t i = 0; i < 8; i++) {
            struct sim *sim = sim_new(i, 10);
            char spec[64];

            snprintf(spec, sizeof spec, "%s aodv.adaptive-timeouts=%s", mode, i < 4 ? "yes" : "no");
            SIM_CHAIN(sim, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9);
            sim->nodes[9].seq = numbers[i % 4];
            sim_start(sim, spec);

            aodv_time start = sim->now;
            const struct sim_flow *flow = sim_flow(sim, 0, 9, 10, 20 * AODV_SECOND);
            sim_run(sim, 21 * AODV_SECOND);
            CHECK(spec, PERCENT(flow), ==, 100);
            CHECK(spec, flow->first_delivery - start, <=, 5 * AODV_SECOND);
            for (int node = 0; node < sim->count; node++)
                CHECK(spec, sim->nodes[node].convictions, ==, 0);
            sim_free(sim);
        }
    }
}

/* The forger passes its trials, and at first it is the only one to answer. */
static void rule_1_a_doubted_route_gives_way_to_a_better_one(void **state)
{
    static const char *const specs[] = {"abhm", "ids", "mr", "spaodv", "standard"};

    (void)state;
    for (size_t i = 0; i < 5; i++) {
        struct sim *sim = sim_new(1, 6);
        struct aodv_route_info route;

        SIM_CHAIN(sim, 0, 1, 2, 3);
        sim_link(sim, 1, 5, true);
        sim_configure(sim, 5, "wary");
        sim_start(sim, specs[i]);

        const struct sim_flow *flow = sim_flow(sim, 0, 4, 10, 20 * AODV_SECOND);
        /* A mode that can test a reply waits longer than this before it takes a doubted one. */
        sim_run(sim, 2 * AODV_SECOND);
        while (sim->nodes[0].next_hop[4] < 0 && sim->now < flow->stop)
            sim_run(sim, 100 * AODV_MS);
        assert_true(aodv_node_route(sim->nodes[0].engine, sim_addr(4), &route));
        assert_true(route.valid && route.doubted);
        assert_int_equal(sim->nodes[1].next_hop[4], 5);

        sim_link(sim, 3, 4, true);
        sim_run(sim, 19 * AODV_SECOND);
        CHECK(specs[i], flow->first_delivery, <=, 5 * AODV_SECOND);
        CHECK(specs[i], PERCENT(flow), >=, 80);
        CHECK(specs[i], aodv_node_self(sim->nodes[4].engine)->seq, <, 1000);
        sim_free(sim);
    }
}

/* The forger is beside the first relay, well inside the ring that reaches the destination. */
static struct sim *attacked_chain(const char *mode)
{
    struct sim *sim = sim_new(1, 8);

    SIM_CHAIN(sim, 0, 1, 2, 3, 4, 5, 6);
    sim_link(sim, 1, 7, true);
    sim_configure(sim, 7, "blackhole policy.blackhole.forge=rrep");
    sim_start(sim, mode);
    sim_run(sim, (strcmp(mode, "brm") == 0 ? 95 : 16) * AODV_SECOND);
    sim_flow(sim, 0, 6, 10, 3 * AODV_SECOND);
    sim_run(sim, 4 * AODV_SECOND);
    return sim;
}

static uint32_t highest_number_for(const struct sim *sim, int dest)
{
    uint32_t highest = aodv_node_self(sim->nodes[dest].engine)->seq;
    struct aodv_route_info route;

    for (const struct sim_node *node = sim->nodes; node < sim->nodes + sim->count; node++)
        if (!node->adversary && aodv_node_route(node->engine, sim_addr(dest), &route) &&
            route.seq > highest)
            highest = route.seq;
    return highest;
}

static void rules_2_and_3_a_forgery_leaves_no_trace_and_no_relay_is_blamed(void **state)
{
    struct sim *control = attacked_chain("none");

    (void)state;
    CHECK("control", PERCENT(&control->flows[0]), ==, 0);
    CHECK("control", highest_number_for(control, 6), >, 1000000);
    sim_free(control);
    FOR_EACH_MODE(mode) {
        struct sim *sim = attacked_chain(mode);

        CHECK(mode, PERCENT(&sim->flows[0]), ==, 100);
        CHECK(mode, highest_number_for(sim, 6), <, 1000);
        for (int node = 0; node < 7; node++)
            CHECK(mode, sim->nodes[node].convictions, ==, 0);
        sim_free(sim);
    }
}

/* Here the relay has no defense, and hands the forgery on. */
static void rule_3_a_relay_is_not_blamed_for_what_it_passed_on(void **state)
{
    (void)state;
    FOR_EACH_MODE(mode) {
        struct sim *sim = sim_new(1, 4);

        SIM_CHAIN(sim, 0, 1, 2);
        sim_configure(sim, 1, "none");
        sim_configure(sim, 2, "blackhole");
        sim_start(sim, mode);
        sim_flow(sim, 0, 3, 1, 600 * AODV_SECOND);
        sim_run(sim, 600 * AODV_SECOND);
        CHECK(mode, sim_counter(sim, 1, "rrep_sent"), >, 0);
        CHECK(mode, sim->nodes[1].convictions, ==, 0);
        sim_free(sim);
    }
}

static void rule_4_hearsay_does_not_convict(void **state)
{
    (void)state;
    FOR_EACH_MODE(mode) {
        struct outcome framed = experiment_run((struct experiment){mode, "@ framer", 3, 4});

        CHECK(mode, framed.false_convictions, ==, 0);
        CHECK(mode, framed.percent, >=, 99);
    }
}

/* A gullible policy, to show that the framer's accusations do arrive. */
static enum aodv_verdict believe_anything(struct aodv_context *ctx, struct aodv_message *msg)
{
    size_t size;
    const uint8_t *accused = aodv_ext_get(msg, 106, &size);

    for (size_t at = 0, each = aodv_self(ctx)->addr_size; at + each <= size; at += each)
        aodv_convict(ctx, aodv_addr_get(accused + at, each), AODV_SECOND, "so they say");
    return AODV_ACCEPT;
}

static void rule_4_control_the_framer_silences_a_gullible_mesh(void **state)
{
    static const struct aodv_policy gullible = {AODV_POLICY_ABI, "gullible",
                                                .receive = believe_anything};
    struct sim *sim = sim_new(1, 3);
    struct aodv_text error;

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2, 0);
    sim_configure(sim, 0, "none");
    assert_true(aodv_config_add_policy(&sim->nodes[0].config, &gullible, &error));
    sim_configure(sim, 2, "framer");
    sim_start(sim, "none");
    sim_run(sim, 2 * AODV_SECOND);
    assert_true(sim->nodes[1].convictions > 0);
    sim_free(sim);
}

static void rule_5_a_fake_address_may_be_real(void **state)
{
    static const char *const specs[] = {
        "eaodv", "probe-peak",
        ("brm policy.probe.min-normal=1s policy.probe.max-normal=3s policy.probe.min-trust=3s "
         "policy.probe.max-trust=9s policy.probe.min-threat=1s policy.probe.max-threat=2s")};

    (void)state;
    for (size_t i = 0; i < 3; i++) {
        struct outcome crowded = experiment_run((struct experiment){
            specs[i], .seeds = 6, .warm_up = 2 * AODV_SECOND, .prefix = 26, .nodes = 40});

        CHECK(specs[i], crowded.percent, ==, 100);
        CHECK(specs[i], crowded.false_convictions + crowded.loops, ==, 0);
    }
}

static void keep_entry(void *sink, const struct aodv_blacklist_info *entry)
{
    *(struct aodv_blacklist_info *)sink = *entry;
}

static void rule_6_every_verdict_explains_itself_and_expires(void **state)
{
    static const char *const cases[][2] = {{"abhm", "seq-gap"}, {"erid", "hash-check"},
                                           {"mr", "peak"},      {"eaodv", "bait"},
                                           {"brm", "probe"},    {"standard", "challenge"}};

    (void)state;
    for (size_t i = 0; i < 6; i++) {
        struct sim *sim = sim_new(1, 3);
        struct aodv_blacklist_info entry = {0};

        SIM_CHAIN(sim, 0, 1);
        sim_configure(sim, 1, "blackhole");
        sim_start(sim, cases[i][0]);
        sim_flow(sim, 0, 2, 1, AODV_SECOND);
        while (sim->now < 100 * AODV_SECOND && !sim_has_blacklisted(sim, 0, 1))
            sim_run(sim, AODV_SECOND);
        aodv_node_each_blacklisted(sim->nodes[0].engine, keep_entry, &entry);
        assert_true(entry.policy && strcmp(entry.policy, cases[i][1]) == 0);
        assert_true(entry.reason && strpbrk(entry.reason, "0123456789"));
        sim_link(sim, 0, 1, false);
        sim_run(sim, 60 * AODV_SECOND);
        assert_false(sim_has_blacklisted(sim, 0, 1));
        sim_free(sim);
    }
}

/* 0 - 1 - 2 - 3, with both ends' numbers high. */
static bool pair_routes_or_is_refused(const struct aodv_policy *a, const struct aodv_policy *b)
{
    struct aodv_config config;
    struct aodv_text error;
    char spec[64];

    aodv_config_init(&config);
    assert_true(aodv_config_add_policy(&config, a, &error));
    assert_true(aodv_config_add_policy(&config, b, &error));

    bool accepted = aodv_config_finish(&config, &error);
    aodv_config_free(&config);
    if (!accepted) {
        assert_true(strstr(error.text, a->name) && strstr(error.text, b->name));
        return false;
    }

    struct sim *sim = sim_new(1, 4);
    snprintf(spec, sizeof spec, "%s %s", a->name, b->name);
    SIM_CHAIN(sim, 0, 1, 2, 3);
    sim->nodes[3].seq = 3000000000U;
    sim_start(sim, spec);

    const struct sim_flow *flow = sim_flow(sim, 0, 3, 10, 3 * AODV_SECOND);
    sim_run(sim, 4 * AODV_SECOND);
    CHECK(spec, PERCENT(flow), ==, 100);
    sim_free(sim);
    return true;
}

static void any_two_policies_work_together_or_are_refused(void **state)
{
    int refused = 0;

    (void)state;
    for (const struct aodv_policy *const *a = builtin_policies; *a; a++)
        for (const struct aodv_policy *const *b = a; *b; b++)
            refused += !pair_routes_or_is_refused(*a, *b);
    assert_in_range(refused, 1, 4);
}

static void a_reload_to_another_mode_drops_no_packet(void **state)
{
    struct sim *sim = sim_new(1, 5);

    (void)state;
    SIM_CHAIN(sim, 0, 1, 2, 3, 4);
    sim_start(sim, "none");

    const struct sim_flow *flow = sim_flow(sim, 0, 4, 50, 55 * AODV_SECOND);
    FOR_EACH_MODE(mode) {
        for (int node = 0; node < sim->count; node++) {
            sim_run(sim, AODV_SECOND);
            sim_configure(sim, node, mode);
        }
    }
    sim_run(sim, AODV_SECOND);
    CHECK("reload", PERCENT(flow), ==, 100);
    sim_free(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rule_1_an_honest_destination_is_never_cut_off),
        cmocka_unit_test(rule_1_a_doubted_route_gives_way_to_a_better_one),
        cmocka_unit_test(rules_2_and_3_a_forgery_leaves_no_trace_and_no_relay_is_blamed),
        cmocka_unit_test(rule_3_a_relay_is_not_blamed_for_what_it_passed_on),
        cmocka_unit_test(rule_4_hearsay_does_not_convict),
        cmocka_unit_test(rule_4_control_the_framer_silences_a_gullible_mesh),
        cmocka_unit_test(rule_5_a_fake_address_may_be_real),
        cmocka_unit_test(rule_6_every_verdict_explains_itself_and_expires),
        cmocka_unit_test(any_two_policies_work_together_or_are_refused),
        cmocka_unit_test(a_reload_to_another_mode_drops_no_packet),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
