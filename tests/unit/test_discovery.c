/* RFC 3561 6.3 and 6.4: this node looks for a route. */
#include "bench.h"

#include "core/node/bounds.h"

static void rings_and_backoff_follow_the_rfc(void **state)
{
    static const int ttls[] = {1, 3, 5, 7, 35, 35, 35};
    static const int waits_ms[] = {240, 400, 560, 720, 2800, 5600};
    struct bench *b = BENCH("adaptive-timeouts", "no");

    (void)state;
    for (uint8_t i = 0; i < 20; i++)
        bench_packet(b, SELF, 9, i);
    bench_wait(b, 21500 * AODV_MS);
    assert_int_equal(bench_count(b, AODV_KIND_REQUEST), 7);
    for (size_t i = 0; i < 7; i++) {
        const struct sent *sent = bench_nth(b, AODV_KIND_REQUEST, i);
        const struct sent *next = bench_nth(b, AODV_KIND_REQUEST, i + 1);

        assert_int_equal(sent->msg.ttl, ttls[i]);
        assert_int_equal(sent->msg.flags, AODV_RREQ_GRATUITOUS | AODV_RREQ_UNKNOWN_SEQ);
        assert_int_equal(sent->msg.origin_seq, i + 1);
        assert_int_equal(sent->size, 24 + BEACON_BYTES);
        if (next) {
            assert_int_equal(next->at - sent->at, waits_ms[i] * AODV_MS);
            assert_int_equal(next->msg.id, sent->msg.id + 1);
        }
    }
    assert_int_equal(b->discarded, 0);
    bench_wait(b, 100 * AODV_MS);
    assert_int_equal(b->unreachable, 20);
    bench_free(b);
}

/* The last request goes out after about 2.5 s, and the search fails after 5.3 s. */
static struct bench *search_in_vain(unsigned tenths_of_traffic)
{
    struct bench *b = bench_new(NULL, NULL);

    for (unsigned i = 0; i < 54; i++) {
        if (i < tenths_of_traffic)
            bench_packet(b, SELF, 9, (uint8_t)i);
        bench_wait(b, 100 * AODV_MS);
    }
    assert_int_equal(bench_counter(b, "discoveries_failed"), 1);
    return b;
}

static void a_steady_flow_keeps_the_packets_that_no_request_was_sent_for(void **state)
{
    struct bench *b = search_in_vain(54);

    (void)state;
    assert_int_equal(b->unreachable, 26);
    bench_hear(b, 2, rrep(9, 5, SELF, 2));
    bench_wait(b, AODV_SECOND);
    assert_int_equal(b->released_count, 28);
    assert_int_equal(b->released[0], 26);
    bench_free(b);

    b = search_in_vain(40);
    assert_int_equal(b->unreachable, 40);
    assert_int_equal(bench_counter(b, "discoveries"), 1);
    bench_free(b);
}

static aodv_time second_ring_wait(aodv_time echo_delay)
{
    struct bench *b = bench_new(NULL, NULL);

    for (unsigned dest = 20; dest < 32; dest++) {
        bench_clear(b);
        bench_packet(b, SELF, dest, 0);

        struct aodv_message echo = bench_nth(b, AODV_KIND_REQUEST, 0)->msg;
        echo.hops = 1;
        bench_wait(b, echo_delay);
        bench_hear(b, 2, echo);
        bench_wait(b, 30 * AODV_SECOND);
    }

    aodv_time wait =
        bench_nth(b, AODV_KIND_REQUEST, 2)->at - bench_nth(b, AODV_KIND_REQUEST, 1)->at;
    bench_free(b);
    return wait;
}

static void ring_waits_follow_the_measured_hop_time(void **state)
{
    (void)state;
    assert_in_range(second_ring_wait(2 * AODV_MS), 8 * AODV_MS, 12 * AODV_MS);
    /* Three hops of 20 ms out and back, an ARP exchange at each, and two more as the RFC's buffer.
     */
    assert_int_equal(second_ring_wait(40 * AODV_MS), (3 + 3 + 2) * 40 * AODV_MS);
    /* With hops this slow the second request is a flood, and waits for 35 of them each way. */
    assert_in_range(second_ring_wait(900 * AODV_MS), 7 * AODV_SECOND, 32 * AODV_SECOND);
}

static void held_packets_leave_in_order_once_the_route_is_set(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    for (uint8_t i = 1; i <= 3; i++)
        bench_packet(b, SELF, 9, i);
    bench_hear(b, 2, rrep(9, 5, SELF, 2));
    assert_int_equal(b->released_count, 3);
    assert_memory_equal(b->released, "\1\2\3", 3);
    assert_int_equal(bench_route(b, 9).hops, 3);
    bench_wait(b, AODV_SECOND);
    assert_int_equal(bench_count(b, AODV_KIND_REQUEST), 1);
    bench_free(b);
}

static void a_new_search_starts_from_the_last_hop_count_and_number(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_hear(b, 2, rrep(9, 5, SELF, 3));
    bench_wait(b, 20 * AODV_SECOND);
    bench_packet(b, SELF, 9, 0);

    const struct aodv_message *request = bench_only(b, AODV_KIND_REQUEST);
    assert_int_equal(request->ttl, 6);
    assert_int_equal(request->dest_seq, 6);
    assert_false(request->flags & AODV_RREQ_UNKNOWN_SEQ);
    bench_free(b);
}

static void the_d_and_g_flags_are_options(void **state)
{
    struct bench *b = BENCH("destination-only", "yes", "gratuitous-reply", "no");

    (void)state;
    bench_packet(b, SELF, 9, 0);
    assert_int_equal(bench_only(b, AODV_KIND_REQUEST)->flags,
                     AODV_RREQ_DEST_ONLY | AODV_RREQ_UNKNOWN_SEQ);
    bench_free(b);
}

static void a_scan_keeps_to_the_rate_limit_and_lets_others_through(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    bool asked = false;

    (void)state;
    for (unsigned i = 0; i < 20000; i++) {
        bench_packet(b, SELF, 1000 + i, 7);
        if (i == 10000)
            bench_packet(b, SELF, 9, 8);
        bench_wait(b, 200);
    }
    for (size_t i = 0; i < b->sent_count; i++) {
        asked |= number_of(b->sent[i].msg.dest) == 9;
        if (i >= 10)
            assert_true(b->sent[i].at - b->sent[i - 10].at >= AODV_SECOND);
    }
    assert_true(asked);
    assert_int_equal(bench_counter(b, "open_discoveries"), MAX_DISCOVERIES);
    bench_hear(b, 2, rrep(9, 5, SELF, 2));
    assert_int_equal(b->released_count, 1);
    bench_wait(b, 120 * AODV_SECOND);
    assert_int_equal(b->unreachable, 20000);
    bench_free(b);
}

static void held_packets_are_bounded_and_the_longest_queue_pays(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_packet(b, SELF, 9, 0);
    for (unsigned i = 0; i < 20000; i++)
        bench_packet(b, SELF, 10 + i % 8, 1);
    assert_in_range(bench_counter(b, "held_bytes"), MAX_BUFFERED_BYTES - 2000, MAX_BUFFERED_BYTES);
    bench_hear(b, 2, rrep(9, 5, SELF, 2));
    assert_int_equal(b->released_count, 1);
    bench_free(b);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rings_and_backoff_follow_the_rfc),
        cmocka_unit_test(a_steady_flow_keeps_the_packets_that_no_request_was_sent_for),
        cmocka_unit_test(ring_waits_follow_the_measured_hop_time),
        cmocka_unit_test(held_packets_leave_in_order_once_the_route_is_set),
        cmocka_unit_test(a_new_search_starts_from_the_last_hop_count_and_number),
        cmocka_unit_test(the_d_and_g_flags_are_options),
        cmocka_unit_test(a_scan_keeps_to_the_rate_limit_and_lets_others_through),
        cmocka_unit_test(held_packets_are_bounded_and_the_longest_queue_pays),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
