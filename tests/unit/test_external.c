/* RFC 3561 7 and 8: networks outside the mesh prefix. The bench's node accepts 192.0.0.0/16. */
#include "bench.h"

#define OUTSIDE(third, fourth) addr_from_ipv4(0xc0000000 | (third) << 8 | (fourth))

static struct bench *with_networks(const char *announce, const char *local)
{
    struct bench *b = bench_new(NULL, NULL);
    struct aodv_config config;
    struct aodv_prefix route;
    struct aodv_text error;

    aodv_config_init(&config);
    assert_true(aodv_networks_add(&config.accept, "192.0.0.0/16", &error));
    assert_true(!announce || aodv_networks_add(&config.announce, announce, &error));
    assert_true(aodv_config_finish(&config, &error));
    assert_true(aodv_node_configure(b->node, &config, b->now, &error));
    aodv_node_set_local_routes(b->node, &route, local && prefix_parse(local, &route), b->now);
    return b;
}

static struct aodv_message request_for(struct aodv_addr dest, uint32_t id)
{
    struct aodv_message request = rreq_for_seq(8, id, 9, 40);

    request.dest = dest;
    return request;
}

/* As plain AODV sends it, with no extension. */
static struct aodv_message reply_for(struct aodv_addr dest, uint8_t prefix_size, uint8_t hops)
{
    struct aodv_message reply = rrep(9, 5, SELF, hops);

    reply.dest = dest;
    reply.prefix_size = prefix_size;
    return reply;
}

static unsigned next_hop_to(const struct bench *b, struct aodv_addr dest)
{
    struct aodv_route_info route;

    return aodv_node_route(b->node, dest, &route) && route.valid ? number_of(route.via.addr) : 0;
}

static void seek(struct bench *b, struct aodv_addr dest)
{
    struct aodv_text error;

    assert_true(aodv_node_discover(b->node, dest, b->now, &error));
    bench_wait(b, 0);
}

static void a_gateway_offers_only_what_its_own_routes_cover(void **state)
{
    struct bench *b = with_networks("0.0.0.0/0", "192.0.2.0/24");
    const struct aodv_prefix both[] = {{ADDR_NONE, 0}, {OUTSIDE(2, 0), 24}};

    (void)state;
    bench_hear(b, 2, request_for(OUTSIDE(2, 77), 1));
    assert_int_equal(aodv_reply_prefix_length(bench_only(b, AODV_KIND_REPLY)), 24);
    aodv_node_set_local_routes(b->node, both, 2, b->now);
    aodv_node_set_local_routes(b->node, both, 1, b->now);
    bench_wait(b, AODV_SECOND);
    assert_int_equal(bench_count(b, AODV_KIND_ERROR), 0);
    bench_free(b);
}

static void a_lost_network_takes_no_wider_route_with_it(void **state)
{
    struct bench *b = with_networks(NULL, NULL);

    (void)state;
    seek(b, OUTSIDE(9, 1));
    bench_hear(b, 2, reply_for(OUTSIDE(9, 1), 16, 1));
    bench_hear(b, 2,
               (struct aodv_message){.type = AODV_RERR,
                                     .unreachable = &(struct aodv_unreachable){OUTSIDE(2, 0), 6},
                                     .unreachable_count = 1});
    assert_int_equal(next_hop_to(b, OUTSIDE(9, 1)), 2);
    bench_free(b);
}

static void searches_for_the_world_leave_room_for_the_mesh(void **state)
{
    struct bench *b = with_networks(NULL, NULL);
    bool asked = false;

    (void)state;
    seek(b, OUTSIDE(9, 1));
    bench_hear(b, 2, reply_for(OUTSIDE(9, 1), 16, 1));
    bench_hear(b, 2, rrep(9, 5, SELF, 1));
    bench_wait(b, 10 * AODV_SECOND);
    for (uint32_t host = 1; host <= 100; host++)
        seek(b, OUTSIDE(7, host));
    bench_packet(b, SELF, 9, 0);
    bench_wait(b, 1100 * AODV_MS);
    for (size_t i = 0; i < b->sent_count; i++)
        asked |= aodv_addr_equal(b->sent[i].msg.dest, node(9));
    assert_true(asked);
    bench_free(b);
}

static void a_router_answers_for_its_whole_network(void **state)
{
    struct bench *b = with_networks("192.0.2.0/24", "192.0.2.0/24");

    (void)state;
    bench_hear(b, 2, request_for(OUTSIDE(2, 77), 1));

    const struct aodv_message *reply = bench_only(b, AODV_KIND_REPLY);
    assert_string_equal(AODV_ADDR_TEXT(reply->dest), "192.0.2.77");
    assert_int_equal(reply->prefix_size, 24);
    assert_int_equal(reply->dest_seq, 41);
    bench_free(b);
}

static void a_router_withdraws_a_network_that_it_cannot_reach(void **state)
{
    struct bench *b = with_networks("192.0.2.0/24", "192.0.2.0/24");

    (void)state;
    aodv_node_set_local_routes(b->node, NULL, 0, b->now);
    bench_hear(b, 2, request_for(OUTSIDE(2, 77), 1));
    assert_int_equal(bench_count(b, AODV_KIND_REPLY), 0);
    assert_string_equal(AODV_ADDR_TEXT(bench_only(b, AODV_KIND_ERROR)->unreachable[0].dest),
                        "192.0.2.0");
    bench_free(b);
}

static void a_withdrawal_is_repeated_only_while_it_holds(void **state)
{
    (void)state;
    for (int comes_back = 0; comes_back <= 1; comes_back++) {
        struct bench *b = with_networks("192.0.2.0/24", "192.0.2.0/24");

        aodv_node_set_uplink(b->node, false, b->now);
        bench_wait(b, 100 * AODV_MS);
        assert_true(bench_count(b, AODV_KIND_ERROR) > 0);
        bench_clear(b);
        aodv_node_set_uplink(b->node, comes_back, b->now);
        bench_wait(b, 2 * AODV_SECOND);
        assert_int_equal(bench_count(b, AODV_KIND_ERROR) == 0, comes_back);
        bench_free(b);
    }
}

static void the_longest_prefix_wins_and_a_rerr_names_it_with_zeros(void **state)
{
    struct bench *b = with_networks(NULL, NULL);

    (void)state;
    seek(b, OUTSIDE(9, 1));
    seek(b, OUTSIDE(2, 1));
    bench_hear(b, 2, reply_for(OUTSIDE(9, 1), 16, 1));
    bench_hear(b, 3, reply_for(OUTSIDE(2, 1), 24, 1));
    assert_int_equal(next_hop_to(b, OUTSIDE(2, 200)), 3);
    assert_int_equal(next_hop_to(b, OUTSIDE(3, 200)), 2);
    bench_hear(b, 3,
               (struct aodv_message){.type = AODV_RERR,
                                     .unreachable = &(struct aodv_unreachable){OUTSIDE(2, 0), 6},
                                     .unreachable_count = 1});
    assert_int_equal(next_hop_to(b, OUTSIDE(2, 200)), 0);
    assert_int_equal(next_hop_to(b, OUTSIDE(3, 200)), 2);
    bench_free(b);
}

static void more_than_is_accepted_is_refused(void **state)
{
    struct bench *b = with_networks(NULL, "192.0.5.0/24");

    (void)state;
    seek(b, OUTSIDE(9, 1));
    bench_hear(b, 2, reply_for(OUTSIDE(9, 2), 24, 1)); /* not asked for */
    bench_hear(b, 2, reply_for(OUTSIDE(9, 1), 8, 1));
    bench_hear(b, 2, reply_for(OUTSIDE(5, 1), 25, 1));
    assert_int_equal(bench_counter(b, "routes"), 1);
    assert_int_equal(bench_counter(b, "invalid_address"), 1);
    bench_free(b);
}

static void a_farther_gateway_does_not_outbid_a_nearer(void **state)
{
    struct bench *b = with_networks(NULL, NULL);
    struct aodv_message farther = reply_for(OUTSIDE(9, 1), 16, 4);

    (void)state;
    seek(b, OUTSIDE(9, 1));
    bench_hear(b, 2, reply_for(OUTSIDE(9, 1), 16, 1));
    farther.dest_seq = 9;
    bench_hear(b, 3, farther);
    assert_int_equal(next_hop_to(b, OUTSIDE(9, 1)), 2);
    bench_free(b);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gateway_offers_only_what_its_own_routes_cover),
        cmocka_unit_test(a_lost_network_takes_no_wider_route_with_it),
        cmocka_unit_test(searches_for_the_world_leave_room_for_the_mesh),
        cmocka_unit_test(a_router_answers_for_its_whole_network),
        cmocka_unit_test(a_router_withdraws_a_network_that_it_cannot_reach),
        cmocka_unit_test(a_withdrawal_is_repeated_only_while_it_holds),
        cmocka_unit_test(the_longest_prefix_wins_and_a_rerr_names_it_with_zeros),
        cmocka_unit_test(more_than_is_accepted_is_refused),
        cmocka_unit_test(a_farther_gateway_does_not_outbid_a_nearer),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
