/* What the engine is told of an 802.11 station, given the kernel's totals. */
#include "support.h"

#include "linux/nlsock.h"
#include "linux/stations.h"

#include <linux/nl80211.h>

#define POLL (100 * AODV_MS)

struct radio {
    aodv_time now;
    struct station_sample totals;
    struct station_counts counts;
};

enum hearing { SILENT, HEARD };

static struct aodv_link_report poll_after(struct radio *radio, uint32_t sent, uint32_t failed,
                                          enum hearing hearing)
{
    radio->now += POLL;
    radio->totals.sent += sent;
    radio->totals.failed += failed;
    if (hearing == HEARD)
        radio->totals.heard = radio->now - AODV_MS;
    return station_counts_update(&radio->counts, &radio->totals, radio->now);
}

static struct radio polled_once(uint32_t total)
{
    struct radio radio = {.totals = {total, total, total, .tells_failures = true}};

    poll_after(&radio, 0, 0, HEARD);
    return radio;
}

static void assert_counts(struct aodv_link_report report, uint32_t delivered, uint32_t failed)
{
    assert_int_equal(report.delivered, delivered);
    assert_int_equal(report.failed, failed);
}

static void a_clean_link_delivers_what_is_sent(void **state)
{
    struct radio radio = polled_once(500);

    (void)state;
    radio.totals.retries += 3;
    struct aodv_link_report report = poll_after(&radio, 5, 0, HEARD);
    assert_counts(report, 5, 0);
    assert_int_equal(report.retries, 3);
    report = poll_after(&radio, 0, 0, HEARD);
    assert_counts(report, 0, 0);
    assert_int_equal(report.retries, 0);
}

static void a_silent_station_delivers_nothing(void **state)
{
    struct radio radio = polled_once(500);

    (void)state;
    /* The kernel's ticks can move the time at which it was last heard past the last poll. */
    radio.totals.heard += 10 * AODV_MS;
    assert_counts(poll_after(&radio, 50, 0, SILENT), 0, 0);
    for (int i = 0; i < 10; i++)
        assert_counts(poll_after(&radio, 50, 2, SILENT), 0, 2);
    /* When it is back, what the driver dropped long ago without a word has not arrived either. */
    assert_counts(poll_after(&radio, 0, 0, HEARD), 50, 0);
    assert_counts(poll_after(&radio, 0, 0, HEARD), 0, 0);
}

static void beacons_do_not_pass_for_acknowledgments(void **state)
{
    struct radio radio = polled_once(500);

    (void)state;
    assert_counts(poll_after(&radio, 5, 1, HEARD), 0, 1);
    for (int i = 0; i < 10; i++)
        assert_counts(poll_after(&radio, 5, 5, HEARD), 0, 5);
}

static void a_frame_that_fails_after_the_poll_misleads_only_once(void **state)
{
    struct radio radio = polled_once(500);

    (void)state;
    for (int i = 0; i < 10; i++) {
        assert_counts(poll_after(&radio, 1, 0, HEARD), i == 0, 0);
        assert_counts(poll_after(&radio, 0, 1, HEARD), 0, 1);
    }
}

static void a_lossy_link_adds_up(void **state)
{
    struct radio radio = polled_once(500);
    uint32_t delivered = 0;

    (void)state;
    for (uint32_t i = 0; i < 30; i++)
        delivered += poll_after(&radio, 10, i % 3 * 2, HEARD).delivered;
    delivered += poll_after(&radio, 0, 0, HEARD).delivered;
    assert_int_equal(delivered, 300 - 60);
}

/* As with a driver that counts each failed try. */
static void more_failures_than_frames_are_not_held_against_later_ones(void **state)
{
    struct radio radio = polled_once(500);

    (void)state;
    assert_counts(poll_after(&radio, 1, 1000, HEARD), 0, 1000);
    assert_counts(poll_after(&radio, 5, 0, HEARD), 5, 0);
}

static void totals_may_wrap_or_restart(void **state)
{
    struct radio radio = polled_once(UINT32_MAX - 1);

    (void)state;
    assert_counts(poll_after(&radio, 5, 0, HEARD), 5, 0);
    assert_counts(poll_after(&radio, 4, 4, SILENT), 0, 4);
    radio.totals.sent = radio.totals.failed = 0;
    assert_counts(poll_after(&radio, 1, 0, HEARD), 0, 0);
    assert_counts(poll_after(&radio, 2, 0, HEARD), 2, 0);
}

static void old_counts_give_only_the_rate(void **state)
{
    struct radio radio = {.totals = {.tells_failures = true, .bits_per_second = 6e6}};

    (void)state;
    assert_true(poll_after(&radio, 0, 0, HEARD).bits_per_second == 0);
    radio.now += 5 * AODV_SECOND;
    struct aodv_link_report report = poll_after(&radio, 9, 3, HEARD);
    assert_counts(report, 0, 0);
    assert_true(report.bits_per_second == 6e6);
}

/* A station with 7 frames sent and none failed, at 54 Mbit/s, less one attribute. */
static struct station_sample parsed_without(int omitted, aodv_time now)
{
    static const uint32_t totals[][2] = {{NL80211_STA_INFO_TX_PACKETS, 7},
                                         {NL80211_STA_INFO_TX_FAILED, 0},
                                         {NL80211_STA_INFO_TX_RETRIES, 0},
                                         {NL80211_STA_INFO_INACTIVE_TIME, 8}};
    struct nl_msg *message = nlmsg_alloc();
    struct nlattr *info = nla_nest_start(message, NL80211_ATTR_STA_INFO);

    for (size_t i = 0; i < COUNT(totals); i++)
        if ((int)totals[i][0] != omitted)
            nla_put_u32(message, (int)totals[i][0], totals[i][1]);
    if (omitted != NL80211_STA_INFO_TX_BITRATE) {
        struct nlattr *rate = nla_nest_start(message, NL80211_STA_INFO_TX_BITRATE);

        nla_put_u32(message, NL80211_RATE_INFO_BITRATE32, 540);
        nla_nest_end(message, rate);
    }
    if (omitted != NL80211_STA_INFO_TID_STATS) {
        struct nlattr *classes = nla_nest_start(message, NL80211_STA_INFO_TID_STATS);
        struct nlattr *first = nla_nest_start(message, 1);

        nla_put_u64(message, NL80211_TID_STATS_TX_MSDU_FAILED, 0);
        nla_nest_end(message, first);
        nla_nest_end(message, classes);
    }
    nla_nest_end(message, info);

    struct station_sample sample = station_parse(info, now);
    nlmsg_free(message);
    return sample;
}

static void a_driver_may_omit_anything(void **state)
{
    static const struct {
        int omitted;
        uint32_t delivered;
        double bits_per_second;
    } cases[] = {
        {0, 7, 54e6},
        {NL80211_STA_INFO_TX_RETRIES, 7, 54e6},
        {NL80211_STA_INFO_TX_BITRATE, 7, 0},
        {NL80211_STA_INFO_TX_PACKETS, 0, 0},
        {NL80211_STA_INFO_TX_FAILED, 0, 54e6},
        {NL80211_STA_INFO_TID_STATS, 0, 54e6},
        {NL80211_STA_INFO_INACTIVE_TIME, 0, 54e6},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct radio radio = polled_once(0);

        radio.totals = parsed_without(cases[i].omitted, radio.now + POLL);
        struct aodv_link_report report = poll_after(&radio, 0, 0, SILENT);
        assert_counts(report, cases[i].delivered, 0);
        assert_true(report.bits_per_second == cases[i].bits_per_second);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clean_link_delivers_what_is_sent),
        cmocka_unit_test(a_silent_station_delivers_nothing),
        cmocka_unit_test(beacons_do_not_pass_for_acknowledgments),
        cmocka_unit_test(a_frame_that_fails_after_the_poll_misleads_only_once),
        cmocka_unit_test(a_lossy_link_adds_up),
        cmocka_unit_test(more_failures_than_frames_are_not_held_against_later_ones),
        cmocka_unit_test(totals_may_wrap_or_restart),
        cmocka_unit_test(old_counts_give_only_the_rate),
        cmocka_unit_test(a_driver_may_omit_anything),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
