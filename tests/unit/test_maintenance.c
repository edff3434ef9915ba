/* RFC 3561 6.9 to 6.14: keeping routes, and losing them. */
#include "bench.h"

static void carry_traffic(struct bench *b)
{
    bench_make_relay(b);
    b->flow_source = 8;
    b->flow_dest = 9;
    bench_wait(b, AODV_SECOND);
    bench_clear(b);
}

static void lose_link(struct bench *b, unsigned neighbor)
{
    b->silent = neighbor;
    aodv_node_link_lost(b->node, (struct aodv_next_hop){node(neighbor), 1}, b->now);
    bench_wait(b, 0);
}

static void traffic_keeps_routes_alive_and_idle_ones_expire(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    carry_traffic(b);
    bench_wait(b, 100 * AODV_SECOND);
    assert_true(b->next_hop[9] == 3 && b->next_hop[8] == 2 && b->next_hop[2] && b->next_hop[3]);
    b->flow_dest = 0;
    bench_wait(b, 3100 * AODV_MS);
    assert_int_equal(b->next_hop[9] + b->next_hop[8], 0);
    bench_wait(b, 59 * AODV_SECOND);
    assert_int_equal(bench_route(b, 9).seq, 51);
    bench_wait(b, 100 * AODV_SECOND);
    assert_int_equal(bench_counter(b, "routes") + bench_counter(b, "neighbors"), 0);
    assert_true(aodv_node_deadline(b->node) == AODV_NEVER);
    bench_free(b);
}

static void hellos_are_sent_only_on_an_active_route(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    bench_wait(b, 2 * AODV_SECOND);
    assert_int_equal(b->sent_count, 0);
    b->flow_source = 8;
    b->flow_dest = 9;
    bench_wait(b, 10 * AODV_SECOND);
    assert_in_range(bench_count(b, AODV_KIND_HELLO), 10, 12);

    const struct aodv_message *sent = &bench_nth(b, AODV_KIND_HELLO, 0)->msg;
    assert_int_equal(sent->ttl, 1);
    assert_int_equal(number_of(sent->origin), SELF);
    assert_int_equal(sent->lifetime_ms, 2000);
    assert_int_equal(sent->extensions_size, BEACON_BYTES);
    bench_free(b);
}

static void an_unusual_hello_interval_is_announced_and_honored(void **state)
{
    struct bench *b = BENCH("hello", "always", "hello-interval", "500ms");

    (void)state;
    bench_wait(b, 600 * AODV_MS);
    assert_memory_equal(bench_nth(b, AODV_KIND_HELLO, 0)->msg.extensions, "\1\4\0\0\1\364", 6);
    for (uint8_t type = 1; type <= 2; type++) {
        struct aodv_message slow = hello(2, 5);

        aodv_ext_set(&slow, type, "\0\0\23\210", 4);
        bench_hear(b, 2, slow);
        bench_wait(b, 9900 * AODV_MS);
        assert_int_equal(b->next_hop[2], 2);
        bench_wait(b, 200 * AODV_MS);
        assert_int_equal(b->next_hop[2], 0);
    }
    bench_free(b);
}

static void missed_hellos_break_the_link(void **state)
{
    struct bench *b = BENCH("link-check-interval", "0", "local-repair", "no");

    (void)state;
    carry_traffic(b);
    bench_hear(b, 3, hello(3, 4));
    bench_wait(b, 2 * AODV_SECOND);
    assert_int_equal(b->next_hop[9], 3);
    bench_wait(b, 260 * AODV_MS);
    assert_int_equal(b->next_hop[9], 0);

    const struct aodv_message *error = bench_only(b, AODV_KIND_ERROR);
    assert_int_equal(number_of(error->to), 2);
    assert_int_equal(error->unreachable_count, 2);
    for (size_t i = 0; i < 2; i++)
        assert_int_equal(error->unreachable[i].seq,
                         number_of(error->unreachable[i].dest) == 9 ? 51 : 5);
    bench_free(b);
}

static void a_next_hop_whose_kernel_answers_may_stall(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    carry_traffic(b);
    b->stalled = 3;
    bench_wait(b, 2 * AODV_SECOND);
    assert_int_equal(b->next_hop[9], 3);
    assert_int_equal(bench_counter(b, "links_suspected"), 0);
    bench_wait(b, 3 * AODV_SECOND);
    assert_int_equal(b->next_hop[9], 0);
    bench_free(b);
}

static void the_host_can_report_a_lost_link(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    carry_traffic(b);
    b->silent = 3;
    aodv_node_link_lost(b->node, (struct aodv_next_hop){node(3), 1}, b->now);
    assert_int_equal(b->next_hop[9], 0);
    bench_free(b);
}

/* Its request comes by another way just when the direct link has broken. */
static void a_raised_number_does_not_hide_a_neighbors_next_request(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_hear(b, 2, rreq(2, 10, 9, 0));
    bench_wait(b, 10 * AODV_SECOND);
    assert_int_equal(b->next_hop[2], 0);
    bench_hear(b, 2, hello(2, 10));
    assert_int_equal(b->next_hop[2], 2);
    bench_hear(b, 3, rreq(2, 11, 9, 1));
    assert_int_equal(b->next_hop[2], 3);
    bench_free(b);
}

static void a_link_that_carries_data_is_checked(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    carry_traffic(b);
    b->silent = 3;
    /* At ten packets a second, a check is due within three of them. */
    for (int ms = 0; ms < 300 && b->failed_frames == 0; ms++)
        bench_wait(b, AODV_MS);
    assert_int_equal(b->failed_frames, 1);
    bench_wait(b, 550 * AODV_MS);
    assert_int_equal(b->next_hop[9], 0);
    bench_free(b);
}

static void a_rerr_counts_only_from_the_next_hop(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    bench_hear_rerr(b, 4, 9, 60, 0);
    assert_int_equal(b->next_hop[9], 3);
    bench_hear_rerr(b, 3, 9, 60, 0);
    assert_int_equal(b->next_hop[9], 0);
    assert_int_equal(bench_only(b, AODV_KIND_ERROR)->unreachable[0].seq, 60);
    bench_hear_rerr(b, 2, 8, 1, 0);
    assert_int_equal(bench_route(b, 8).seq, 2);
    bench_free(b);
}

static void several_precursors_get_a_broadcast(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    bench_hear(b, 4, rreq(7, 1, 9, 1));
    bench_hear_rerr(b, 3, 9, 51, 0);
    assert_int_equal(number_of(bench_only(b, AODV_KIND_ERROR)->to), BROADCAST);
    assert_int_equal(bench_only(b, AODV_KIND_ERROR)->ttl, 1);
    bench_free(b);
}

static void the_n_flag_keeps_the_route(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    bench_hear_rerr(b, 3, 9, 51, AODV_RERR_NO_DELETE);
    assert_int_equal(b->next_hop[9], 3);
    assert_int_equal(bench_only(b, AODV_KIND_ERROR)->flags, AODV_RERR_NO_DELETE);
    bench_free(b);
}

static void a_packet_with_no_route_is_reported(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    bench_hear_rerr(b, 3, 9, 51, 0);
    for (int i = 0; i < 3; i++) {
        bench_clear(b);
        bench_packet(b, 8, 9, 0);
        assert_int_equal(bench_only(b, AODV_KIND_ERROR)->unreachable[0].seq, 51);
    }
    assert_int_equal(b->discarded, 3);
    assert_int_equal(b->unreachable, 0);
    bench_free(b);
}

static void many_broken_routes_are_all_reported_within_the_limits(void **state)
{
    struct bench *b = BENCH("local-repair", "no");
    size_t reported = 0;

    (void)state;
    bench_hear(b, 2, rreq(8, 1, 9, 1));
    for (unsigned dest = 100; dest < 2100; dest++) {
        bench_hear(b, 3, rrep(dest, 5, 8, 1));
        bench_clear(b);
    }
    bench_hear(b, 4, rreq(7, 1, 100, 1));
    lose_link(b, 3);
    bench_wait(b, 10 * AODV_SECOND);

    const struct sent *firsts[64];
    size_t count = 0;
    for (size_t i = 0; bench_nth(b, AODV_KIND_ERROR, i); i++) {
        const struct sent *sent = bench_nth(b, AODV_KIND_ERROR, i);

        /* A repeat for a missing acknowledgment is the same RERR. */
        if (count > 0 && sent->at % AODV_SECOND != firsts[0]->at % AODV_SECOND)
            continue;
        assert_true(sent->size <= 576);
        assert_true(count < 10 || sent->at - firsts[count - 10]->at >= AODV_SECOND);
        reported += sent->msg.unreachable_count;
        firsts[count++] = sent;
    }
    assert_int_equal(reported, 2001);
    bench_free(b);
}

static void a_break_is_repaired_where_it_happens(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    carry_traffic(b);
    lose_link(b, 3);
    assert_string_equal(bench_route(b, 9).state, "repairing");
    assert_int_equal(bench_only(b, AODV_KIND_REQUEST)->ttl, 4);
    assert_int_equal(bench_only(b, AODV_KIND_REQUEST)->dest_seq, 51);
    bench_packet(b, 8, 9, 1);
    bench_clear(b);
    bench_hear(b, 4, rrep(9, 51, SELF, 2));
    assert_int_equal(b->released_count, 1);
    assert_int_equal(bench_only(b, AODV_KIND_ERROR)->flags, AODV_RERR_NO_DELETE);
    bench_free(b);
}

static void a_failed_repair_is_reported(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    carry_traffic(b);
    lose_link(b, 3);
    bench_clear(b);
    bench_wait(b, 160 * AODV_MS);

    const struct sent *error = bench_nth(b, AODV_KIND_ERROR, bench_count(b, AODV_KIND_ERROR) - 1);
    assert_int_equal(error->msg.flags, 0);
    assert_int_equal(number_of(error->msg.unreachable[0].dest), 9);
    bench_free(b);
}

static void after_a_reboot_no_table_is_trusted(void **state)
{
    struct bench *b = bench_boot(NULL, NULL);

    (void)state;
    bench_hear(b, 2, rreq(8, 1, 9, 2));
    assert_int_equal(b->next_hop[8], 0);
    bench_wait(b, 320 * AODV_MS);
    bench_hear(b, 3, rrep(9, 50, 8, 2));
    assert_int_equal(b->next_hop[9], 0);

    bench_clear(b);
    bench_hear(b, 2, rreq(8, 2, 9, 2));
    assert_true(bench_only(b, AODV_KIND_REQUEST)->flags & AODV_RREQ_DEST_ONLY);
    bench_hear(b, 3, rrep(9, 50, 8, 2));
    assert_int_equal(b->next_hop[9], 3);

    bench_clear(b);
    bench_hear(b, 4, rreq(7, 2, 9, 2));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 0);
    bench_free(b);
}

static void the_silence_of_the_rfc_is_an_option(void **state)
{
    struct bench *b = bench_boot(NULL, (const char *const[]){"reboot", "wait", NULL});

    (void)state;
    bench_wait(b, 10 * AODV_SECOND);
    bench_hear(b, 2, rreq(8, 1, SELF, 1));
    bench_packet(b, SELF, 20, 0);
    assert_int_equal(b->next_hop[8], 2);
    assert_int_equal(b->sent_count, 0);
    bench_packet(b, 8, 9, 0);
    assert_int_equal(number_of(bench_only(b, AODV_KIND_ERROR)->to), BROADCAST);
    bench_wait(b, 14900 * AODV_MS);
    assert_int_equal(b->sent_count, 1);
    bench_wait(b, 200 * AODV_MS);
    assert_true(bench_count(b, AODV_KIND_REQUEST) > 0);
    bench_free(b);
}

static void each_interface_is_served(void **state)
{
    const struct aodv_interface both[] = {{1, node(SELF)}, {2, node(201)}};
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_message reply = rrep(9, 50, 8, 1);

    (void)state;
    aodv_node_attach(b->node, prefix_of(node(SELF), 16), both, 2, b->now);
    bench_clear(b);
    bench_hear(b, 2, rreq(8, 1, 9, 1));
    assert_int_equal(bench_count(b, AODV_KIND_REQUEST), 2);
    assert_int_equal(number_of(b->sent[1].msg.from), 201);
    reply.interface = 2;
    bench_hear(b, 3, reply);
    assert_int_equal(bench_route(b, 9).via.interface, 2);
    assert_int_equal(bench_only(b, AODV_KIND_REPLY)->interface, 1);

    bench_clear(b);
    bench_hear(b, 2, rreq(8, 2, 201, 1));
    assert_int_equal(number_of(bench_only(b, AODV_KIND_REPLY)->dest), 201);

    aodv_node_attach(b->node, prefix_of(node(SELF), 16), both, 1, b->now);
    bench_wait(b, 0);
    assert_int_equal(b->next_hop[9], 0);
    assert_int_equal(bench_only(b, AODV_KIND_ERROR)->interface, 1);
    bench_free(b);
}

static void a_blacklisted_next_hop_is_a_broken_link(void **state)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_text error;

    (void)state;
    bench_make_relay(b);
    assert_true(aodv_node_blacklist_add(b->node, node(3), 2 * AODV_SECOND, b->now, &error));
    bench_hear(b, 3, rrep(9, 60, 8, 1));
    assert_int_equal(b->next_hop[9], 0);
    assert_int_equal(bench_count(b, AODV_KIND_ERROR), 1);
    bench_wait(b, 2 * AODV_SECOND);
    bench_hear(b, 3, rrep(9, 60, 8, 1));
    assert_int_equal(b->next_hop[9], 3);
    bench_free(b);
}

static void leaving_tells_the_neighbors_and_removes_the_routes(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    bench_make_relay(b);
    aodv_node_leave(b->node, b->now);
    assert_int_equal(bench_only(b, AODV_KIND_HELLO)->lifetime_ms, 0);
    assert_int_equal(bench_only(b, AODV_KIND_ERROR)->unreachable_count, 4);
    assert_int_equal(b->next_hop[2] + b->next_hop[3] + b->next_hop[8] + b->next_hop[9], 0);
    bench_free(b);
}

static void a_reply_is_seldom_repeated_while_the_radio_has_it(void **state)
{
    (void)state;
    for (int radio = 0; radio <= 1; radio++) {
        struct bench *b = bench_new(NULL, NULL);

        b->has_radio = radio;
        b->stalled = 2;
        bench_hear(b, 2, rreq(8, 1, SELF, 1));
        bench_wait(b, 280 * AODV_MS);
        assert_int_equal(bench_count(b, AODV_KIND_REPLY), radio ? 1 : 3);
        bench_wait(b, 10 * AODV_SECOND);
        assert_int_equal(bench_count(b, AODV_KIND_REPLY), radio ? 2 : 6);
        bench_free(b);
    }
}

/* The neighbor is heard but does not hear, so its next request is ignored (RFC 3561 6.8). */
static void a_reply_that_the_radio_gives_up_on_ends_the_link(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    b->has_radio = true;
    b->silent = 2;
    bench_hear(b, 2, rreq(8, 1, SELF, 1));
    assert_int_equal(b->next_hop[8], 2);
    bench_wait(b, 150 * AODV_MS);
    assert_int_equal(b->next_hop[8], 0);
    bench_hear(b, 2, rreq(8, 5, SELF, 1));
    bench_wait(b, AODV_SECOND);
    assert_int_equal(b->next_hop[8], 0);
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 2);
    bench_free(b);
}

static void a_one_way_link_is_tried_ever_less_often_and_can_heal(void **state)
{
    struct bench *b = bench_new(NULL, NULL);

    (void)state;
    carry_traffic(b);
    b->silent = 3;
    bench_wait(b, 5 * AODV_SECOND);
    b->flow_dest = 0;
    for (uint32_t tenths = 0; tenths < 311; tenths++) {
        if (tenths == 100)
            bench_clear(b);
        if (tenths == 300) {
            assert_int_equal(b->next_hop[3], 0);
            /* Two tries each second, for 20 s. */
            assert_in_range(b->sent_count, 36, 40);
            b->silent = 0;
        }
        bench_hear(b, 3, hello(3, 60));
        bench_wait(b, 100 * AODV_MS);
    }
    assert_int_equal(b->next_hop[3], 3);
    bench_free(b);
}

static void a_blacklisted_neighbor_is_owed_no_hello(void **state)
{
    (void)state;
    for (int listed = 0; listed <= 1; listed++) {
        struct bench *b = bench_new(NULL, NULL);
        struct aodv_text error;

        bench_hear(b, 4, hello(4, 1));
        assert_true(!listed ||
                    aodv_node_blacklist_add(b->node, node(4), 60 * AODV_SECOND, b->now, &error));
        b->flow_source = 8;
        b->flow_dest = SELF;
        bench_wait(b, 2 * AODV_SECOND);
        assert_int_equal(bench_count(b, AODV_KIND_HELLO) == 0, listed);
        bench_free(b);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(traffic_keeps_routes_alive_and_idle_ones_expire),
        cmocka_unit_test(hellos_are_sent_only_on_an_active_route),
        cmocka_unit_test(an_unusual_hello_interval_is_announced_and_honored),
        cmocka_unit_test(missed_hellos_break_the_link),
        cmocka_unit_test(a_next_hop_whose_kernel_answers_may_stall),
        cmocka_unit_test(the_host_can_report_a_lost_link),
        cmocka_unit_test(a_raised_number_does_not_hide_a_neighbors_next_request),
        cmocka_unit_test(a_link_that_carries_data_is_checked),
        cmocka_unit_test(a_rerr_counts_only_from_the_next_hop),
        cmocka_unit_test(several_precursors_get_a_broadcast),
        cmocka_unit_test(the_n_flag_keeps_the_route),
        cmocka_unit_test(a_packet_with_no_route_is_reported),
        cmocka_unit_test(many_broken_routes_are_all_reported_within_the_limits),
        cmocka_unit_test(a_break_is_repaired_where_it_happens),
        cmocka_unit_test(a_failed_repair_is_reported),
        cmocka_unit_test(after_a_reboot_no_table_is_trusted),
        cmocka_unit_test(the_silence_of_the_rfc_is_an_option),
        cmocka_unit_test(each_interface_is_served),
        cmocka_unit_test(a_blacklisted_next_hop_is_a_broken_link),
        cmocka_unit_test(leaving_tells_the_neighbors_and_removes_the_routes),
        cmocka_unit_test(a_reply_is_seldom_repeated_while_the_radio_has_it),
        cmocka_unit_test(a_reply_that_the_radio_gives_up_on_ends_the_link),
        cmocka_unit_test(a_one_way_link_is_tried_ever_less_often_and_can_heal),
        cmocka_unit_test(a_blacklisted_neighbor_is_owed_no_hello),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
