/* The table, the timer heap and the option parser. */
#include "bench.h"

#include "base/table.h"
#include "base/timer.h"

#define TIMERS 500
#define SECRET ((struct siphash_secret){{0x0706050403020100, 0x0f0e0d0c0b0a0908}})

/* The expected values are from OpenSSL's SIPHASH with c-rounds:1 and d-rounds:3. */
static void the_hash_is_siphash(void **state)
{
    uint8_t bytes[36];

    (void)state;
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)i;
    assert_true(siphash(SECRET, bytes, 0) == 0xabac0158050fc4dc);
    assert_true(siphash(SECRET, bytes, 7) == 0xd3927d989bb11140);
    assert_true(siphash(SECRET, bytes, 16) == 0xcc4fdd1a7d908b66);
    assert_true(siphash(SECRET, bytes, 36) == 0x2cf508d3ada26206);
}

static void a_full_table_drops_what_was_least_recently_put(void **state)
{
    struct aodv_table table;

    (void)state;
    table_init(&table, sizeof(int), sizeof(int[2]), 100, SECRET, &(aodv_time){0});
    for (int key = 0; key < 1000; key++) {
        int *entry = aodv_table_put(&table, &key);

        assert_int_equal(entry[1], 0);
        entry[1] = key;
        assert_non_null(aodv_table_put(&table, &(int){0}));
    }
    assert_int_equal(table.count, 100);
    assert_null(aodv_table_get(&table, &(int){900}));
    assert_int_equal(((int *)aodv_table_get(&table, &(int){901}))[1], 901);
    assert_int_equal(*(int *)aodv_table_next(&table, NULL), 901);
    assert_null(table_obtain(&table, &(int){5000}, &(bool){false}));
    table_clear(&table);
}

static void entries_expire_and_give_their_buckets_back(void **state)
{
    struct aodv_table table;
    aodv_time now = 0;

    (void)state;
    table_init(&table, sizeof(int), sizeof(int), 5000, SECRET, &now);
    for (int key = 0; key < 4000; key++)
        aodv_table_put(&table, &key);
    now = 100 * AODV_SECOND;
    table_prune(&table);
    assert_int_equal(table.count, 4000);

    aodv_table_expire(&table, 100 * AODV_SECOND);
    aodv_table_put(&table, &(int){7});
    aodv_table_get(&table, &(int){8});
    now++;
    table_prune(&table);
    assert_int_equal(table.count, 1);
    assert_non_null(aodv_table_get(&table, &(int){7}));
    assert_in_range(table.bucket_count, 1, 64);
    table_clear(&table);
}

static void unused(struct aodv_node *node, struct timer *timer)
{
    (void)node;
    (void)timer;
}

static void timers_come_out_in_order(void **state)
{
    static struct timer all[TIMERS];
    struct timers timers = {0};
    uint32_t random = 1;
    int set = 0;

    (void)state;
    for (int step = 0; step < 20 * TIMERS; step++) {
        random = random * 1664525 + 1013904223;

        struct timer *timer = &all[(random >> 8) % TIMERS];
        if (random >> 30)
            timer_set(&timers, timer, (random >> 20) % 100, unused);
        else
            timer_cancel(&timers, timer);
    }
    for (int i = 0; i < TIMERS; i++)
        set += all[i].fire != NULL;
    for (struct timer last = {0}; timers.first; set--) {
        assert_true(timers.first->when > last.when ||
                    (timers.first->when == last.when && timers.first->serial >= last.serial));
        last = *timers.first;
        timer_cancel(&timers, timers.first);
    }
    assert_int_equal(set, 0);
}

static void durations_need_a_unit(void **state)
{
    static const char *const bad[] = {"5",    "",       "s",       "-1s",        "1e3s", "0x10s",
                                      "infs", "1.2.3s", "5 lunes", "999999999h", NULL};
    aodv_time value;

    (void)state;
    assert_true(duration_parse("1.5 S", &value));
    assert_int_equal(value, 1500 * AODV_MS);
    assert_string_equal(duration_format(value).text, "1500ms");
    assert_true(duration_parse("2min", &value));
    assert_int_equal(value, 120 * AODV_SECOND);
    for (const char *const *text = bad; *text; text++)
        assert_false(duration_parse(*text, &value));
}

/* RFC 3561 10 */
static void parameters_have_the_defaults_of_the_rfc(void **state)
{
    struct aodv_config config;
    struct aodv_text error;

    (void)state;
    aodv_config_init(&config);
    assert_true(aodv_config_finish(&config, &error));
    assert_int_equal(config.params.net_traversal_time, 2800 * AODV_MS);
    assert_int_equal(config.params.path_discovery_time, 5600 * AODV_MS);
    assert_int_equal(config.params.blacklist_timeout, 5600 * AODV_MS);
    assert_int_equal(config.params.delete_period, 15 * AODV_SECOND);
    assert_int_equal(config.params.my_route_timeout, 6 * AODV_SECOND);
    assert_int_equal(config.params.next_hop_wait, 50 * AODV_MS);
    assert_int_equal(config.params.max_repair_ttl, 10);

    aodv_config_init(&config);
    assert_true(aodv_config_set(&config, "aodv", "NET_DIAMETER", "10", &error));
    assert_true(aodv_config_finish(&config, &error));
    assert_int_equal(config.params.net_traversal_time, 800 * AODV_MS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_hash_is_siphash),
        cmocka_unit_test(a_full_table_drops_what_was_least_recently_put),
        cmocka_unit_test(entries_expire_and_give_their_buckets_back),
        cmocka_unit_test(timers_come_out_in_order),
        cmocka_unit_test(durations_need_a_unit),
        cmocka_unit_test(parameters_have_the_defaults_of_the_rfc),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
