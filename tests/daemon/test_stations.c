/* When an 802.11 station counts as lost. Times are in seconds. */
#include "support.h"

#include "linux/stations.h"

static bool is_lost(struct station *station, int now, uint32_t tx_failed, int heard)
{
    return station_update(station, (struct station_sample){tx_failed, heard * AODV_SECOND},
                          now * AODV_SECOND);
}

static void failures_with_no_sign_of_life_add_up(void **state)
{
    struct station station = {0};

    (void)state;
    assert_false(is_lost(&station, 1, 500, 0));
    assert_false(is_lost(&station, 2, 502, 0));
    assert_true(is_lost(&station, 3, 503, 0));
    assert_false(is_lost(&station, 4, 503, 0));
}

static void a_lossy_station_that_is_heard_is_kept(void **state)
{
    struct station station = {0};

    (void)state;
    for (int now = 1; now < 10; now++)
        assert_false(is_lost(&station, now, 20U * (unsigned)now, now));
}

static void a_count_that_restarts_is_no_failure(void **state)
{
    struct station station = {0};

    (void)state;
    assert_false(is_lost(&station, 1, 500, 0));
    assert_false(is_lost(&station, 2, 0, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(failures_with_no_sign_of_life_add_up),
        cmocka_unit_test(a_lossy_station_that_is_heard_is_kept),
        cmocka_unit_test(a_count_that_restarts_is_no_failure),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
