/* What floods may cost and change: floods of junk under flood-limit, and flooded replies. */
#include "bench.h"

#include "policy/registry.h"
#include "wire/numbers.h"

#define MESSAGES 3000

static struct bench *bench_for(bool limited)
{
    return bench_new(limited ? policy_find("flood-limit") : NULL, NULL);
}

static void hear_at_once(struct bench *b, unsigned from, struct aodv_message msg)
{
    uint8_t wire[AODV_MAX_DATAGRAM];

    bench_hear_bytes(b, from, wire, aodv_encode(&msg, wire));
}

static void made_up_senders_are_few_and_keep_no_known_neighbor_out(void **state)
{
    (void)state;
    for (int limited = 0; limited <= 1; limited++) {
        struct bench *b = bench_for(limited);
        struct aodv_next_hop known = {node(2), 1};

        hear_at_once(b, 2, hello(2, 1));
        aodv_node_link_lost(b->node, known, b->now);
        for (unsigned from = 1000; from < 1000 + MESSAGES; from++)
            hear_at_once(b, from, hello(from, 1));
        assert_int_equal(bench_counter(b, "routes") <= 400, limited);
        assert_int_equal(b->next_hop[2], 0);
        hear_at_once(b, 2, hello(2, 5));
        assert_int_equal(b->next_hop[2], 2);
        bench_free(b);
    }
}

static void a_neighbor_cannot_come_and_go_without_end(void **state)
{
    struct aodv_message goodbye = hello(2, 1);

    (void)state;
    goodbye.lifetime_ms = 0;
    for (int limited = 0; limited <= 1; limited++) {
        struct bench *b = bench_for(limited);

        for (int i = 0; i < MESSAGES; i++) {
            hear_at_once(b, 2, hello(2, 1));
            hear_at_once(b, 2, goodbye);
        }
        assert_in_range(b->route_removals, limited ? 1 : MESSAGES, limited ? 1600 : MESSAGES);
        bench_free(b);
    }
}

/* From node 9 for node 8. If `accused` is not 0, node 7 has accused that node. */
static struct aodv_message flooded(uint8_t type, uint32_t seq, uint8_t hops, unsigned accused)
{
    struct aodv_message reply = {.ttl = 10,
                                 .type = type,
                                 .hops = hops,
                                 .id = seq,
                                 .dest = node(9),
                                 .origin = node(8),
                                 .dest_seq = seq};
    uint8_t pair[2 * AODV_ADDR_WIRE_SIZE];

    aodv_addr_write(pair, node(7));
    aodv_addr_write(pair + AODV_ADDR_WIRE_SIZE, node(accused));
    if (accused)
        aodv_ext_set(&reply, EXT_ACCUSATIONS, pair, sizeof pair);
    return reply;
}

static void an_outdated_flood_cancels_the_alternates(void **state)
{
    (void)state;
    for (int outdated = 0; outdated <= 1; outdated++) {
        struct bench *b = bench_new(policy_find("reverse"), NULL);

        bench_hear(b, 2, flooded(MSG_REVERSE_REQUEST, 50, 2, 0));
        bench_hear(b, 3, flooded(MSG_REVERSE_REQUEST, 50, 2, 0));
        if (outdated)
            bench_hear(b, 2, flooded(MSG_REVERSE_REQUEST, 49, 2, 0));
        aodv_node_link_lost(b->node, (struct aodv_next_hop){node(2), 1}, b->now);
        assert_int_equal(b->next_hop[9], outdated ? 0 : 3);
        bench_free(b);
    }
}

static void a_flood_that_only_gets_past_a_relay_leaves_no_alternates(void **state)
{
    (void)state;
    for (int past = 0; past <= 1; past++) {
        struct bench *b = bench_new(policy_find("reverse"), NULL);
        struct aodv_message reply = flooded(MSG_REVERSE_REQUEST, 50, 2, 0);

        reply.flags = past ? AODV_REPLY_PAST_ORIGIN : 0;
        bench_hear(b, 2, reply);
        bench_hear(b, 3, reply);
        assert_int_equal(b->next_hop[9], 2);
        aodv_node_link_lost(b->node, (struct aodv_next_hop){node(2), 1}, b->now);
        assert_int_equal(b->next_hop[9], past ? 0 : 3);
        bench_free(b);
    }
}

static void a_copy_from_the_accused_is_used_only_if_no_other_comes(void **state)
{
    (void)state;
    for (int other = 0; other <= 1; other++) {
        struct bench *b = bench_new(policy_find("receipts"), NULL);

        bench_hear(b, 2, flooded(MSG_FLOODED_REPLY, 50, 1, 2));
        bench_wait(b, 50 * AODV_MS);
        assert_int_equal(b->next_hop[9], 0);
        if (other)
            bench_hear(b, 3, flooded(MSG_FLOODED_REPLY, 50, 6, 2));
        bench_wait(b, 50 * AODV_MS);
        assert_int_equal(b->next_hop[9], other ? 3 : 2);
        assert_int_equal(bench_only(b, AODV_KIND_OTHER)->hops, other ? 7 : 2);
        bench_free(b);
    }
}

static void a_flooded_reply_does_not_move_data_that_arrives(void **state)
{
    (void)state;
    for (int in_use = 0; in_use <= 1; in_use++) {
        struct bench *b = bench_new(policy_find("receipts"), NULL);

        bench_make_relay(b);
        b->flow_source = 8;
        b->flow_dest = in_use ? 9 : 0;
        bench_wait(b, 500 * AODV_MS);
        bench_hear(b, 4, flooded(MSG_FLOODED_REPLY, 60, 1, 3));
        assert_int_equal(b->next_hop[9], in_use ? 3 : 4);

        struct aodv_message unasked = flooded(MSG_FLOODED_REPLY, 61, 1, 3);
        unasked.origin = node(SELF);
        bench_hear(b, 5, unasked);
        assert_int_equal(b->next_hop[9], in_use ? 3 : 5);
        bench_free(b);
    }
}

static void one_neighbor_cannot_fill_the_waiting_room(void **state)
{
    struct bench *b = bench_new(policy_find("receipts"), NULL);
    struct aodv_message other = flooded(MSG_FLOODED_REPLY, 1, 1, 3);

    (void)state;
    for (uint32_t seq = 1; seq <= MESSAGES; seq++)
        hear_at_once(b, 2, flooded(MSG_FLOODED_REPLY, seq, 1, 2));
    other.dest = node(10);
    hear_at_once(b, 3, other);
    bench_wait(b, 100 * AODV_MS);
    assert_int_equal(bench_route(b, 9).seq, 32);
    assert_int_equal(b->next_hop[10], 3);
    bench_free(b);
}

static void flooded_replies_have_no_more_budget_than_requests(void **state)
{
    struct aodv_policy both = *policy_find("flood-limit");

    (void)state;
    both.messages = policy_find("receipts")->messages;

    struct bench *b = bench_new(&both, NULL);
    for (uint32_t seq = 1; seq <= MESSAGES; seq++)
        hear_at_once(b, 2, flooded(MSG_FLOODED_REPLY, seq, 1, 0));
    assert_int_equal(bench_route(b, 9).seq, 400);
    bench_free(b);
}

static void a_flooder_cannot_reroute_data_to_itself(void **state)
{
    (void)state;
    for (int floods = 0; floods <= 1; floods++) {
        struct bench *b = bench_for(true);
        struct aodv_message reroute = rreq(9, 60, 20, 1);

        bench_make_relay(b);
        b->flow_source = 8;
        b->flow_dest = 9;
        bench_wait(b, 500 * AODV_MS);
        for (unsigned origin = 1000; floods && origin < 1300; origin++)
            hear_at_once(b, 4, rreq(origin, 1, 21, 1));
        aodv_nested_set(&reroute, NESTED_REROUTE, "", 1);
        bench_hear(b, 4, reroute);
        bench_wait(b, 500 * AODV_MS);
        assert_int_equal(b->next_hop[9], floods ? 3 : 4);
        bench_free(b);
    }
}

/* Data goes to node 9 through node 3, but node 9's requests come only through node 4. */
static void only_a_search_that_keeps_failing_has_a_route_rechecked(void **state)
{
    (void)state;
    for (int same_search = 0; same_search <= 1; same_search++) {
        struct bench *b = bench_for(true);

        bench_make_relay(b);
        b->flow_source = 8;
        b->flow_dest = 9;
        for (unsigned i = 0; i < 3; i++) {
            bench_wait(b, 500 * AODV_MS);
            bench_hear(b, 4, rreq(9, 60 + i, same_search ? 20 : 20 + i, 1));
        }
        assert_int_equal(b->next_hop[9], 3);
        assert_int_equal(bench_counter(b, "discoveries"), same_search);
        bench_free(b);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(made_up_senders_are_few_and_keep_no_known_neighbor_out),
        cmocka_unit_test(a_neighbor_cannot_come_and_go_without_end),
        cmocka_unit_test(an_outdated_flood_cancels_the_alternates),
        cmocka_unit_test(a_flood_that_only_gets_past_a_relay_leaves_no_alternates),
        cmocka_unit_test(a_copy_from_the_accused_is_used_only_if_no_other_comes),
        cmocka_unit_test(a_flooded_reply_does_not_move_data_that_arrives),
        cmocka_unit_test(a_flooder_cannot_reroute_data_to_itself),
        cmocka_unit_test(one_neighbor_cannot_fill_the_waiting_room),
        cmocka_unit_test(flooded_replies_have_no_more_budget_than_requests),
        cmocka_unit_test(only_a_search_that_keeps_failing_has_a_route_rechecked),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
