/* Beacons, link reports and costs, against bytes written out from wire/measures.h. */
#include "bench.h"

#include "wire/measures.h"
#include "wire/numbers.h"

#include <math.h>
#include <string.h>

#define HOPS 3
#define MOST_NESTED (UINT8_MAX - 2)
#define LONGEST_BYTE_TIME 8191.875

#define NESTED(type, ...)                                                                          \
    carrying(type, (const uint8_t[]){__VA_ARGS__}, sizeof(const uint8_t[]){__VA_ARGS__})
#define ASSERT_EXTENSIONS(msg, ...)                                                                \
    assert_extensions(msg, (const uint8_t[]){__VA_ARGS__}, sizeof(const uint8_t[]){__VA_ARGS__})
#define ASSERT_NEAR(left, right) assert_true(fabs((left) - (right)) < 1e-9)

static struct aodv_message bare(void)
{
    return (struct aodv_message){.type = AODV_RREQ, .hops = HOPS};
}

/* Without aodv_nested_set(), which refuses an empty value. */
static struct aodv_message carrying(uint8_t type, const uint8_t *value, size_t size)
{
    struct aodv_message msg = bare();
    uint8_t run[UINT8_MAX] = {type, (uint8_t)size};

    memcpy(run + 2, value, size);
    assert_true(aodv_ext_set(&msg, EXT_NESTED, run, 2 + size));
    return msg;
}

static void assert_extensions(const struct aodv_message *msg, const uint8_t *bytes, size_t size)
{
    assert_int_equal(msg->extensions_size, size);
    assert_memory_equal(msg->extensions, bytes, size);
}

static struct beacon beacon_in(struct aodv_message msg)
{
    struct beacon beacon;

    assert_true(beacon_read(&msg, &beacon));
    return beacon;
}

static struct link_report report_in(struct aodv_message msg)
{
    struct link_report report;

    assert_true(link_report_read(&msg, &report));
    return report;
}

static struct link_norm norm_as_heard(struct link_norm norm)
{
    struct aodv_message msg = bare();

    beacon_write(&msg, &(struct beacon){.norm = norm});
    return beacon_in(msg).norm;
}

static struct frame_count count_as_heard(double total, double lost)
{
    struct aodv_message msg = bare();

    link_report_write(&msg, &(struct link_report){.tries = {total, lost}});
    return report_in(msg).tries;
}

/* A bit for each nested type whose reader finds something. */
static unsigned readable(const struct aodv_message *msg)
{
    return (unsigned)beacon_read(msg, &(struct beacon){0}) << NESTED_BEACON |
           (unsigned)link_report_read(msg, &(struct link_report){0}) << NESTED_LINK_REPORT |
           (unsigned)cost_read(msg, &(uint32_t){0}) << NESTED_COST;
}

static struct aodv_message with_all(void)
{
    struct aodv_message msg = bare();

    beacon_write(&msg, &(struct beacon){0});
    link_report_write(&msg, &(struct link_report){0});
    cost_write(&msg, 0);
    return msg;
}

static void beacon_format(void **state)
{
    struct aodv_message msg = bare();

    (void)state;
    beacon_write(&msg, &(struct beacon){true, 250, {0.1, 0.5, 40.125}});
    ASSERT_EXTENSIONS(&msg, 111, 9, 1, 7, HOPS, 0x80, 250, 20, 100, 0x01, 0x41);

    struct beacon beacon = beacon_in(msg);
    assert_true(beacon.needs_hellos);
    assert_int_equal(beacon.counter, 250);
    ASSERT_NEAR(beacon.norm.loss, 0.1);
    ASSERT_NEAR(beacon.norm.leak, 0.5);
    ASSERT_NEAR(beacon.norm.byte_time, 40.125);
    assert_false(beacon_in(NESTED(NESTED_BEACON, HOPS, 0x7f, 0, 0, 0, 0, 0)).needs_hellos);
}

static void link_report_format(void **state)
{
    struct aodv_message msg = bare();

    (void)state;
    link_report_write(&msg, &(struct link_report){false, true, {96, 24}, {40, 1}, 8});
    ASSERT_EXTENSIONS(&msg, 111, 9, 2, 7, 0x40, 96, 50, 40, 5, 0, 64);

    struct link_report report = report_in(msg);
    assert_true(report.confirms && !report.needs_hellos);
    ASSERT_NEAR(report.tries.total, 96);
    ASSERT_NEAR(report.tries.lost, 24);
    ASSERT_NEAR(report.frames.total, 40);
    ASSERT_NEAR(report.frames.lost, 1);
    ASSERT_NEAR(report.byte_time, 8);

    link_report_write(&msg, &(struct link_report){.needs_hellos = true});
    ASSERT_EXTENSIONS(&msg, 111, 9, 2, 7, 0x80, 0, 0, 0, 0, 0, 0);
    report = report_in(NESTED(NESTED_LINK_REPORT, 0xbf, 0, 0, 0, 0, 0, 0));
    assert_true(report.needs_hellos && !report.confirms);
}

static void cost_format(void **state)
{
    static const uint32_t costs[] = {0, 100, INT32_MAX, UINT32_MAX};
    struct aodv_message msg = bare();
    uint32_t cost;

    (void)state;
    for (size_t i = 0; i < sizeof costs / sizeof *costs; i++) {
        cost_write(&msg, costs[i]);
        assert_true(cost_read(&msg, &cost));
        assert_int_equal(cost, costs[i]);
    }
    cost_write(&msg, 0x01020304);
    ASSERT_EXTENSIONS(&msg, 111, 7, 4, 5, HOPS, 1, 2, 3, 4);
}

static void a_short_value_is_ignored_and_a_long_one_is_read(void **state)
{
    static const size_t least[] = {
        [NESTED_BEACON] = 7, [NESTED_LINK_REPORT] = 7, [NESTED_COST] = 5};
    const uint8_t value[MOST_NESTED] = {HOPS};

    (void)state;
    for (unsigned type = 0; type <= UINT8_MAX; type++) {
        bool known = type < sizeof least / sizeof *least && least[type];

        for (size_t size = 0; size <= MOST_NESTED; size++) {
            struct aodv_message msg = carrying((uint8_t)type, value, size);

            assert_int_equal(readable(&msg), known && size >= least[type] ? 1U << type : 0);
        }
    }
}

static void only_whole_values_are_read_from_a_cut_extension(void **state)
{
    struct aodv_message whole = with_all(), msg = bare();
    size_t whole_size;
    const uint8_t *run = aodv_ext_get(&whole, EXT_NESTED, &whole_size);

    (void)state;
    assert_int_equal(readable(&msg), 0);
    for (size_t size = 1; size <= whole_size; size++) {
        assert_true(aodv_ext_set(&msg, EXT_NESTED, run, size));
        assert_int_equal(readable(&msg), (size >= 9) << NESTED_BEACON |
                                             (size >= 18) << NESTED_LINK_REPORT |
                                             (size >= 25) << NESTED_COST);
    }
}

static void a_plain_relay_voids_the_beacon_and_the_cost(void **state)
{
    struct aodv_message msg = with_all();
    uint32_t cost = 7;

    (void)state;
    msg.hops++;
    assert_int_equal(readable(&msg), 1 << NESTED_LINK_REPORT);
    assert_false(cost_read(&msg, &cost));
    assert_int_equal(cost, 7);
}

static void every_share_on_the_wire_is_in_range(void **state)
{
    (void)state;
    for (unsigned each = 0; each <= UINT8_MAX; each++) {
        uint8_t byte = (uint8_t)each;
        struct link_norm norm = beacon_in(NESTED(NESTED_BEACON, HOPS, 0, 0, byte, byte, 0, 0)).norm;
        struct link_report report =
            report_in(NESTED(NESTED_LINK_REPORT, 0, 255, byte, 0, byte, 0, 0));

        ASSERT_NEAR(norm.loss, byte <= 200 ? byte / 200.0 : UNKNOWN_SHARE);
        ASSERT_NEAR(norm.leak, byte <= 200 ? byte / 200.0 : 1);
        ASSERT_NEAR(report.tries.lost, byte <= 200 ? 255 * byte / 200.0 : 0);
        ASSERT_NEAR(report.frames.lost, 0);
        ASSERT_NEAR(norm_as_heard(norm).loss, norm.loss);
        ASSERT_NEAR(norm_as_heard(norm).leak, norm.leak);
    }
}

static void every_byte_time_survives_a_round_trip(void **state)
{
    (void)state;
    for (unsigned steps = 0; steps <= UINT16_MAX; steps++)
        ASSERT_NEAR(norm_as_heard((struct link_norm){.byte_time = steps / 8.0}).byte_time,
                    steps / 8.0);
}

static void extreme_norms_are_clamped(void **state)
{
    static const struct {
        double sent;
        struct link_norm heard;
    } cases[] = {
        {-INFINITY, {UNKNOWN_SHARE, 1, 0}}, {-1, {UNKNOWN_SHARE, 1, 0}},
        {NAN, {UNKNOWN_SHARE, 1, 0}},       {1e-300, {0, 0, 0}},
        {0.003, {0.005, 0.005, 0}},         {1.5, {1, 1, 1.5}},
        {8192, {1, 1, LONGEST_BYTE_TIME}},  {INFINITY, {1, 1, LONGEST_BYTE_TIME}},
    };

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double sent = cases[i].sent;
        struct link_norm heard = norm_as_heard((struct link_norm){sent, sent, sent});

        ASSERT_NEAR(heard.loss, cases[i].heard.loss);
        ASSERT_NEAR(heard.leak, cases[i].heard.leak);
        ASSERT_NEAR(heard.byte_time, cases[i].heard.byte_time);
    }
}

static void extreme_counts_are_clamped(void **state)
{
    static const struct frame_count cases[][2] = {
        {{0, 0}, {0, 0}},     {{0, 5}, {0, 0}},
        {{0.4, 0.4}, {0, 0}}, {{0.5, 0.5}, {1, 1}},
        {{10, 20}, {10, 10}}, {{10, -1}, {10, 0}},
        {{-10, -10}, {0, 0}}, {{1000, 200}, {255, 51}},
        {{NAN, NAN}, {0, 0}}, {{INFINITY, INFINITY}, {255, 0}},
    };

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct frame_count heard = count_as_heard(cases[i][0].total, cases[i][0].lost);

        ASSERT_NEAR(heard.total, cases[i][1].total);
        ASSERT_NEAR(heard.lost, cases[i][1].lost);
    }
}

static void a_full_extension_is_left_as_it_is(void **state)
{
    struct aodv_message full = carrying(NESTED_PADDING, (uint8_t[MOST_NESTED]){0}, MOST_NESTED - 6);
    struct aodv_message msg = full;

    (void)state;
    beacon_write(&msg, &(struct beacon){0});
    link_report_write(&msg, &(struct link_report){0});
    cost_write(&msg, 0);
    assert_extensions(&msg, full.extensions, full.extensions_size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(beacon_format),
        cmocka_unit_test(link_report_format),
        cmocka_unit_test(cost_format),
        cmocka_unit_test(a_short_value_is_ignored_and_a_long_one_is_read),
        cmocka_unit_test(only_whole_values_are_read_from_a_cut_extension),
        cmocka_unit_test(a_plain_relay_voids_the_beacon_and_the_cost),
        cmocka_unit_test(every_share_on_the_wire_is_in_range),
        cmocka_unit_test(every_byte_time_survives_a_round_trip),
        cmocka_unit_test(extreme_norms_are_clamped),
        cmocka_unit_test(extreme_counts_are_clamped),
        cmocka_unit_test(a_full_extension_is_left_as_it_is),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
