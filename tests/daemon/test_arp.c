/* The pace of the kernel's ARP, the daemon's copy of its table, and which answers a probe takes. */
#include "support.h"

#include "daemon/mesh/prober.h"
#include "linux/arp_pace.h"

#define LEAST (50 * AODV_MS)

static const struct ether_addr ONE = {{2, 0, 0, 0, 0, 1}}, OTHER = {{2, 0, 0, 0, 0, 2}};

static struct aodv_addr host(uint32_t number)
{
    return addr_from_ipv4(0x0a420000 + number);
}

static void the_interval_rises_in_steps_to_a_bound(void **state)
{
    struct arp_pace pace = {0};
    int changes = 0;

    (void)state;
    for (aodv_time wait = LEAST; wait < 10 * AODV_SECOND; wait += AODV_MS) {
        changes += arp_pace_follow(&pace, LEAST, wait, wait);
        assert_true(pace.interval >= wait || pace.interval == 1600 * AODV_MS);
        assert_true(pace.interval < 2 * wait);
    }
    assert_int_equal(changes, 6);
}

static void the_interval_falls_only_after_a_calm(void **state)
{
    struct arp_pace pace = {0};

    (void)state;
    assert_true(arp_pace_follow(&pace, LEAST, 101 * AODV_MS, 0));
    for (int second = 1; second <= 100; second++)
        assert_false(
            arp_pace_follow(&pace, LEAST, (second % 2 ? 99 : 101) * AODV_MS, second * AODV_SECOND));
    assert_false(arp_pace_follow(&pace, LEAST, LEAST, 129 * AODV_SECOND));
    assert_true(arp_pace_follow(&pace, LEAST, LEAST, 130 * AODV_SECOND));
    assert_int_equal(pace.interval, LEAST);
}

static void a_new_setting_holds_at_once(void **state)
{
    struct arp_pace pace = {0};

    (void)state;
    arp_pace_follow(&pace, 5 * AODV_SECOND, 9 * AODV_SECOND, 0);
    assert_int_equal(pace.interval, 5 * AODV_SECOND);
    arp_pace_follow(&pace, LEAST, LEAST, 1);
    assert_int_equal(pace.interval, LEAST);
}

static void a_full_table_drops_the_oldest_news(void **state)
{
    struct mac_table table = {0};

    (void)state;
    for (uint32_t i = 1; i <= MAC_TABLE_LIMIT; i++)
        mac_table_set(&table, host(i), &ONE);
    mac_table_set(&table, host(1), &OTHER);
    mac_table_set(&table, host(5000), &ONE);
    assert_int_equal(table.count, MAC_TABLE_LIMIT);
    assert_memory_equal(mac_table_get(&table, host(1)), &OTHER, sizeof OTHER);
    assert_null(mac_table_get(&table, host(2)));
    mac_table_set(&table, host(5000), NULL);
    assert_null(mac_table_get(&table, host(5000)));
    mac_table_clear(&table);
}

static void only_the_station_that_was_asked_can_answer(void **state)
{
    struct mac_table macs = {0};
    struct prober prober = {0};

    (void)state;
    mac_table_set(&macs, host(2), &ONE);
    /* With no socket nothing is sent, but the probes are still awaited. */
    for (uint32_t i = 1; i <= MAX_PROBES + 1; i++)
        for (int repeat = 0; repeat < 2; repeat++)
            prober_ask(&prober, -1, &(struct link_info){0}, &macs, host(i));
    assert_false(prober_take_answer(&prober, &macs, &(struct arp_claim){host(1), ONE}));
    assert_false(prober_take_answer(&prober, &macs, &(struct arp_claim){host(99), ONE}));
    assert_false(prober_take_answer(&prober, &macs, &(struct arp_claim){host(2), OTHER}));
    assert_true(prober_take_answer(&prober, &macs, &(struct arp_claim){host(2), ONE}));
    assert_false(prober_take_answer(&prober, &macs, &(struct arp_claim){host(2), ONE}));
    assert_true(prober_take_answer(&prober, &macs, &(struct arp_claim){host(3), OTHER}));
    mac_table_clear(&macs);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_interval_rises_in_steps_to_a_bound),
        cmocka_unit_test(the_interval_falls_only_after_a_calm),
        cmocka_unit_test(a_new_setting_holds_at_once),
        cmocka_unit_test(a_full_table_drops_the_oldest_news),
        cmocka_unit_test(only_the_station_that_was_asked_can_answer),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
