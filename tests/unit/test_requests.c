/* RFC 3561 6.1, 6.2 and 6.5 to 6.8: requests and replies of others. */
#include "bench.h"

#include "core/node/bounds.h"

#include <string.h>

static void a_request_is_passed_on_once(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message request = rreq(8, 7, 9, 2);

    (void)state;
    aodv_ext_set(&request, 77, "x", 1);
    aodv_ext_set(&request, AODV_EXT_PER_HOP_LAST, "y", 1);
    bench_hear(b, 2, request);
    bench_hear(b, 3, request);

    const struct aodv_message *next = bench_only(b, AODV_KIND_REQUEST);
    assert_int_equal(next->ttl, 9);
    assert_int_equal(next->hops, 3);
    assert_int_equal(next->extensions_size, 3 + BEACON_BYTES);
    assert_int_equal(next->extensions[0], 77);
    assert_in_range(b->sent[0].at - 60 * AODV_SECOND, 2500, 5000);
    assert_int_equal(b->next_hop[8], 2);
    assert_int_equal(bench_route(b, 8).seq, 7);
    assert_int_equal(bench_route(b, 8).expires, (60000 + 5600 - 3 * 80) * AODV_MS);
    assert_int_equal(b->next_hop[3], 3);
    assert_false(bench_route(b, 3).has_seq);
    bench_free(b);
}

static void ttl_1_goes_no_further(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message request = rreq(8, 7, 9, 2);

    (void)state;
    request.ttl = 1;
    bench_hear(b, 2, request);
    assert_int_equal(b->sent_count, 0);
    assert_int_equal(b->next_hop[8], 2);
    bench_free(b);
}

static void two_originators_may_use_one_id(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_hear(b, 2, rreq(7, 5, SELF, 1));
    bench_hear(b, 2, rreq(8, 5, SELF, 1));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 2);
    bench_free(b);
}

static uint32_t answer_to(struct bench *b, struct aodv_message request)
{
    bench_clear(b);
    bench_hear(b, 2, request);
    return bench_only(b, AODV_KIND_REPLY)->dest_seq;
}

static void the_destination_answers_with_the_greater_number(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message unknown = rreq(8, 3, SELF, 1);

    (void)state;
    assert_int_equal(answer_to(b, rreq_for_seq(8, 1, SELF, 100)), 100);
    assert_int_equal(answer_to(b, rreq_for_seq(8, 2, SELF, 40)), 100);
    unknown.dest_seq = 500;
    assert_int_equal(answer_to(b, unknown), 100);

    const struct aodv_message *reply = bench_only(b, AODV_KIND_REPLY);
    assert_int_equal(number_of(reply->to), 2);
    assert_int_equal(number_of(reply->origin), 8);
    assert_int_equal(reply->hops, 0);
    assert_int_equal(reply->lifetime_ms, 6000);
    assert_true(reply->ttl >= 2);
    bench_free(b);
}

static void a_relay_answers_from_its_table_and_tells_the_destination(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message request = rreq_for_seq(7, 20, 9, 50);

    (void)state;
    bench_make_relay(b);
    bench_wait(b, AODV_SECOND);
    request.flags = AODV_RREQ_GRATUITOUS;
    bench_hear(b, 4, request);
    assert_int_equal(bench_count(b, AODV_KIND_REQUEST), 0);
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 2);

    const struct aodv_message *reply = &bench_nth(b, AODV_KIND_REPLY, 0)->msg;
    assert_int_equal(number_of(reply->to), 4);
    assert_int_equal(reply->dest_seq, 50);
    assert_int_equal(reply->hops, 2);
    assert_int_equal(reply->lifetime_ms, 5000);

    const struct aodv_message *gratuitous = &bench_nth(b, AODV_KIND_REPLY, 1)->msg;
    assert_int_equal(number_of(gratuitous->to), 3);
    assert_int_equal(number_of(gratuitous->dest), 7);
    assert_int_equal(number_of(gratuitous->origin), 9);
    assert_int_equal(gratuitous->dest_seq, 20);
    assert_int_equal(gratuitous->hops, 2);

    bench_clear(b);
    bench_hear(b, 4, rreq_for_seq(7, 21, 9, 50));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 1);
    bench_free(b);
}

static void a_relay_passes_on_what_it_may_not_answer(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message dest_only = rreq(7, 20, 9, 1);

    (void)state;
    bench_make_relay(b);
    dest_only.flags |= AODV_RREQ_DEST_ONLY;
    bench_hear(b, 4, dest_only);
    assert_int_equal(bench_only(b, AODV_KIND_REQUEST)->flags, AODV_RREQ_DEST_ONLY);
    assert_int_equal(bench_only(b, AODV_KIND_REQUEST)->dest_seq, 50);

    bench_clear(b);
    bench_hear(b, 4, rreq_for_seq(7, 21, 9, 51));
    assert_int_equal(bench_only(b, AODV_KIND_REQUEST)->dest_seq, 51);
    assert_int_equal(bench_route(b, 9).seq, 50);
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 0);
    bench_free(b);
}

static void a_route_changes_only_for_a_better_one(void **state)
{
    static const struct {
        unsigned from;
        uint32_t seq;
        uint8_t hops;
        unsigned next_hop;
    } steps[] = {
        {2, 0xfffffffe, 3, 2}, {3, 0xfffffffd, 1, 2}, {3, 0xfffffffe, 3, 2}, {3, 0xfffffffe, 2, 3},
        {4, 1, 9, 4},          {2, 0xffffffff, 1, 4}, {2, 0x7fffffff, 9, 2}, {3, 0x80000000, 9, 3},
    };
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        bench_hear(b, steps[i].from, rrep(9, steps[i].seq, SELF, steps[i].hops));
        assert_int_equal(b->next_hop[9], steps[i].next_hop);
    }
    assert_int_equal(b->route_removals, 0);
    bench_free(b);
}

static void a_route_to_a_neighbor_keeps_its_number(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_hear(b, 2, rrep(9, 50, SELF, 3));
    bench_hear(b, 9, rreq(8, 1, 20, 1));
    assert_int_equal(b->next_hop[9], 9);
    assert_int_equal(bench_route(b, 9).seq, 50);
    bench_clear(b);
    bench_hear(b, 2, rreq(7, 1, 9, 1));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 0);
    bench_hear(b, 2, rrep(SELF, 99, 8, 1));
    assert_string_equal(bench_route(b, SELF).state, "none");
    bench_free(b);
}

static void a_reply_that_changes_nothing_is_passed_on_with_the_better_route(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    bench_hear(b, 4, rrep(9, 40, 8, 5));

    const struct aodv_message *reply = bench_only(b, AODV_KIND_REPLY);
    assert_int_equal(number_of(reply->to), 2);
    assert_int_equal(reply->dest_seq, 50);
    assert_int_equal(reply->hops, 2);
    assert_int_equal(b->next_hop[9], 3);
    bench_free(b);
}

static void a_node_under_test_passes_on_no_reply_that_would_frame_it(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message question = rreq(2, 5, 77, 0);

    (void)state;
    question.to = node(SELF);
    question.ttl = 1;
    question.flags |= AODV_RREQ_DEST_ONLY;
    bench_hear(b, 2, question);
    bench_hear(b, 3, rrep(77, 5, 2, 1));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 0);
    bench_wait(b, AODV_TEST_SILENCE);
    bench_hear(b, 3, rrep(77, 6, 2, 1));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 1);
    bench_free(b);
}

static void nothing_is_passed_on_that_the_next_hop_must_refuse(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    bench_hear(b, 4, rrep(7, 5, 8, MAX_HOPS));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 0);
    bench_free(b);
}

static void the_a_flag_is_acknowledged(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message reply = rrep(9, 5, SELF, 1);

    (void)state;
    bench_hear(b, 2, reply);
    assert_int_equal(b->sent_count, 0);
    reply.flags = AODV_RREP_ACK_REQUIRED;
    bench_hear(b, 2, reply);
    assert_int_equal(number_of(bench_only(b, AODV_KIND_ACK)->to), 2);
    assert_int_equal(b->sent[0].size, 2);
    bench_free(b);
}

static void requests_over_a_one_way_link_are_ignored_for_a_time(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    b->silent = 2;
    bench_hear(b, 2, rreq(8, 1, SELF, 1));
    bench_wait(b, 5 * AODV_SECOND);
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 6);

    bench_clear(b);
    bench_hear(b, 2, rreq(8, 3, SELF, 1));
    bench_hear(b, 3, rreq(8, 3, SELF, 2));
    assert_int_equal(number_of(bench_only(b, AODV_KIND_REPLY)->to), 3);

    bench_wait(b, 5600 * AODV_MS);
    bench_clear(b);
    bench_hear(b, 2, rreq(8, 9, SELF, 1));
    assert_int_equal(number_of(bench_only(b, AODV_KIND_REPLY)->to), 2);
    bench_free(b);
}

static void an_originator_that_lost_its_number_is_asked_for_it(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_hear(b, 2, rreq(8, 700, 9, 1));
    bench_wait(b, 10 * AODV_SECOND);
    bench_clear(b);
    bench_hear(b, 2, rreq(8, 1, 9, 1));
    bench_hear(b, 2, rreq(8, 2, 9, 1));
    assert_int_equal(number_of(bench_only(b, AODV_KIND_REQUEST)->dest), 8);
    assert_int_equal(bench_only(b, AODV_KIND_REQUEST)->dest_seq, 701);
    bench_free(b);
}

static void impossible_fields_are_dropped_counted_and_seldom_logged(void **state)
{
    static const uint32_t bad[] = {0, 0x7f000001, 0xe0000001, 0xffffffff, 0x0a010001, 0x0a00ffff};
    struct bench *b = bench_new(NULL, NULL);
    int64_t count = 0;

    (void)state;
    for (uint32_t round = 0; round < 100; round++) {
        for (size_t i = 0; i < sizeof bad / sizeof *bad; i++, count += 3) {
            struct aodv_message messages[] = {rreq(8, round, 9, 1), rreq(8, round, 9, 1),
                                              rrep(9, round, SELF, 1)};

            messages[0].origin = messages[1].dest = messages[2].dest = addr_from_ipv4(bad[i]);
            for (size_t j = 0; j < 3; j++)
                bench_hear(b, 2, messages[j]);
        }
        bench_hear(b, 2, rreq(8, round, 9, 255));
        bench_hear(b, 2, hello(3, round));
        bench_hear_bytes(b, 2, "\1\0\0", 3);
        count += 2;
    }
    assert_int_equal(bench_counter(b, "invalid_address"), count);
    assert_int_equal(bench_counter(b, "malformed"), 100);
    assert_int_equal(bench_counter(b, "routes"), 0);
    assert_int_equal(b->sent_count, 0);
    assert_in_range(b->warnings, 2, 20);
    bench_free(b);
}

static void a_request_in_this_nodes_name_is_a_warning(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_hear(b, 2, rreq(SELF, 7, 9, 1));
    bench_hear(b, 2, rreq(SELF, 8, 9, 1));
    assert_int_equal(b->warnings, 1);
    assert_non_null(strstr(b->last_warning, "duplicate address"));
    assert_int_equal(number_of(bench_only(b, AODV_KIND_REQUEST)->origin), SELF);
    bench_free(b);
}

static void full_tables_spare_the_route_in_use(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    b->flow_source = 8;
    b->flow_dest = 9;
    bench_wait(b, AODV_SECOND);
    for (unsigned i = 0; i < 40000; i++) {
        struct aodv_message request = rreq(10000 + i, 1, 20, 1);

        request.ttl = 1;
        bench_hear(b, 100 + i % 5000, request);
        bench_clear(b);
    }
    for (unsigned i = 0; i < 40000; i++) {
        uint8_t wire[AODV_MAX_DATAGRAM];
        struct aodv_message request = rreq(10000 + i, 2, 20, 1);

        bench_hear_bytes(b, 100 + i % 5000, wire, aodv_encode(&request, wire));
    }
    assert_in_range(bench_counter(b, "routes"), MAX_ROUTES - 20, MAX_ROUTES);
    assert_in_range(bench_counter(b, "neighbors"), MAX_NEIGHBORS - 20, MAX_NEIGHBORS);
    assert_int_equal(bench_counter(b, "seen_requests"), MAX_SEEN);
    assert_int_equal(b->next_hop[9], 3);
    bench_free(b);
}

static void a_stunted_copy_does_not_end_a_flood(void **state)
{
    static const struct {
        uint8_t ttl, hops;
        size_t passed_on;
    } firsts[] = {{1, 2, 1}, {3, 2, 2}, {33, 33, 2}, {30, 5, 1}};

    (void)state;
    for (size_t i = 0; i < sizeof firsts / sizeof *firsts; i++) {
        struct bench *b = bench_new(NULL, NULL);
        struct aodv_message first = rreq(8, 7, 9, firsts[i].hops), honest = first;

        first.ttl = firsts[i].ttl;
        honest.hops = 2;
        honest.ttl = 33;
        bench_hear(b, 2, first);
        bench_hear(b, 3, honest);
        bench_hear(b, 4, honest);
        assert_int_equal(bench_count(b, AODV_KIND_REQUEST), firsts[i].passed_on);
        assert_in_range(bench_nth(b, AODV_KIND_REQUEST, firsts[i].passed_on - 1)->msg.ttl, 29, 32);
        bench_free(b);
    }
}

static void requests_that_were_overtaken_start_no_search(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    for (uint32_t seq = 700; seq < 750; seq += 10) {
        bench_hear(b, 2, rreq(8, seq, 9, 1));
        bench_wait(b, 2 * AODV_SECOND);
        bench_hear(b, 3, rreq(8, seq - 1, 10, 1));
        bench_hear(b, 3, rreq(8, seq - 2, 11, 1));
    }
    assert_int_equal(bench_counter(b, "discoveries"), 0);
    bench_free(b);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_is_passed_on_once),
        cmocka_unit_test(ttl_1_goes_no_further),
        cmocka_unit_test(two_originators_may_use_one_id),
        cmocka_unit_test(the_destination_answers_with_the_greater_number),
        cmocka_unit_test(a_relay_answers_from_its_table_and_tells_the_destination),
        cmocka_unit_test(a_relay_passes_on_what_it_may_not_answer),
        cmocka_unit_test(a_route_changes_only_for_a_better_one),
        cmocka_unit_test(a_route_to_a_neighbor_keeps_its_number),
        cmocka_unit_test(a_reply_that_changes_nothing_is_passed_on_with_the_better_route),
        cmocka_unit_test(a_node_under_test_passes_on_no_reply_that_would_frame_it),
        cmocka_unit_test(nothing_is_passed_on_that_the_next_hop_must_refuse),
        cmocka_unit_test(the_a_flag_is_acknowledged),
        cmocka_unit_test(requests_over_a_one_way_link_are_ignored_for_a_time),
        cmocka_unit_test(an_originator_that_lost_its_number_is_asked_for_it),
        cmocka_unit_test(impossible_fields_are_dropped_counted_and_seldom_logged),
        cmocka_unit_test(a_request_in_this_nodes_name_is_a_warning),
        cmocka_unit_test(full_tables_spare_the_route_in_use),
        cmocka_unit_test(a_stunted_copy_does_not_end_a_flood),
        cmocka_unit_test(requests_that_were_overtaken_start_no_search),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
