/* What flood-limit lets a flood cost in routes and in answers. Each test has a control without it.
 */
#include "bench.h"

#include "policy/registry.h"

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(made_up_senders_are_few_and_keep_no_known_neighbor_out),
        cmocka_unit_test(a_neighbor_cannot_come_and_go_without_end),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
