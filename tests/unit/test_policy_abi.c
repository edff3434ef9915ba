/* What the engine promises to policies: older ABIs, the order of hooks, traits, and `answer`. */
#include "bench.h"

#include <stdio.h>
#include <string.h>

#define EXT_SAMPLE 50
#define MSG_SAMPLE 60

/* The names of the policies in the order in which they run, or the error. */
static struct aodv_text order_of(const struct aodv_policy *policies, size_t count)
{
    struct aodv_config config;
    struct aodv_text text = {""};
    bool ok = true;

    aodv_config_init(&config);
    for (size_t i = 0; i < count; i++)
        ok = ok && aodv_config_add_policy(&config, &policies[i], &text);
    ok = ok && aodv_config_finish(&config, &text);
    for (size_t i = 0, used = 0; ok && i < count; i++)
        used += (size_t)snprintf(text.text + used, sizeof text.text - used, "%s",
                                 config.policies[i].policy->name);
    aodv_config_free(&config);
    return text;
}

static void after_outranks_the_alphabet(void **state)
{
    struct aodv_policy policies[] = {{AODV_POLICY_ABI, "d"},
                                     {AODV_POLICY_ABI, "c"},
                                     {AODV_POLICY_ABI, "b"},
                                     {AODV_POLICY_ABI, "a"}};

    (void)state;
    assert_string_equal(order_of(policies, 4).text, "abcd");
    policies[3].after = (const char *const[]){"c", "absent", NULL};
    assert_string_equal(order_of(policies, 4).text, "bcad");
    policies[1].after = (const char *const[]){"a", NULL};
    assert_non_null(strstr(order_of(policies, 4).text, "must run after"));
}

static void nothing_is_read_beyond_a_policy_of_abi_1(void **state)
{
    struct aodv_policy policies[] = {{1, "a", .after = (const char *const[]){"b", NULL}}, {1, "b"}};

    (void)state;
    assert_string_equal(order_of(policies, 2).text, "ab");
    policies[0].abi = 0;
    assert_non_null(strstr(order_of(policies, 2).text, "built for ABI 0"));
    policies[0].abi = AODV_POLICY_ABI + 1;
    assert_non_null(strstr(order_of(policies, 2).text, "built for ABI"));
}

/* Copies the request's ID and traits into the reply. */
static void answer(struct aodv_context *ctx, struct aodv_message *reply,
                   const struct aodv_message *request)
{
    aodv_ext_set(reply, EXT_SAMPLE,
                 (uint8_t[]){(uint8_t)request->id, (uint8_t)aodv_traits(ctx, request)}, 2);
}

static void the_answer_hook_gets_the_request_with_its_traits(void **state)
{
    static const struct aodv_trait_rule traits[] = {
        {AODV_TRAIT_REROUTE, AODV_RREQ, EXT_SAMPLE}, {AODV_TRAIT_ONE_HOP, MSG_SAMPLE}, {0}};
    static const struct aodv_policy policy = {AODV_POLICY_ABI, "sample", .traits = traits,
                                              .answer = answer};
    struct bench *bench = bench_new(&policy, NULL);
    struct aodv_message request = rreq(8, 1, SELF, 1);
    size_t size;

    (void)state;
    request.id = 77;
    aodv_ext_set(&request, EXT_SAMPLE, "x", 1);
    /* Its owner does not run here. */
    aodv_ext_set(&request, EXT_HMAC, "x", 1);
    bench_hear(bench, 2, request);
    assert_memory_equal(aodv_ext_get(bench_only(bench, AODV_KIND_REPLY), EXT_SAMPLE, &size),
                        ((uint8_t[]){77, AODV_TRAIT_REROUTE | AODV_TRAIT_REPLAY_PROOF}), 2);

    /* A reply from the table is no answer of the destination's. */
    bench_clear(bench);
    bench_hear(bench, 3, rreq_for_seq(9, 1, 8, 1));
    assert_null(aodv_ext_get(bench_only(bench, AODV_KIND_REPLY), EXT_SAMPLE, &size));
    bench_free(bench);
}

static void nested_extensions_are_replaced_bounded_and_not_relayed(void **state)
{
    struct aodv_message msg = rreq(8, 1, 9, 0), next;
    uint8_t large[UINT8_MAX] = {0};
    size_t size;

    (void)state;
    assert_null(aodv_nested_get(&msg, 200, &size));
    assert_true(aodv_nested_set(&msg, 200, "old", 3));
    assert_true(aodv_nested_set(&msg, 201, "b", 1));
    assert_true(aodv_nested_set(&msg, 200, "aa", 2));
    assert_int_equal(msg.extensions_size, 9);
    assert_memory_equal(msg.extensions, ((uint8_t[]){111, 7, 201, 1, 'b', 200, 2, 'a', 'a'}), 9);
    assert_false(aodv_nested_set(&msg, 202, large, 247));
    assert_true(aodv_nested_set(&msg, 202, large, 246));
    assert_memory_equal(aodv_nested_get(&msg, 200, &size), "aa", 2);
    assert_int_equal(size, 2);
    aodv_relay(&next, &msg);
    assert_int_equal(next.extensions_size, 0);

    aodv_ext_set(&msg, EXT_NESTED, (uint8_t[]){201, 1, 'b', 200, 2, 'a'}, 6);
    assert_non_null(aodv_nested_get(&msg, 201, &size));
    assert_null(aodv_nested_get(&msg, 200, &size));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_outranks_the_alphabet),
        cmocka_unit_test(nothing_is_read_beyond_a_policy_of_abi_1),
        cmocka_unit_test(the_answer_hook_gets_the_request_with_its_traits),
        cmocka_unit_test(nested_extensions_are_replaced_bounded_and_not_relayed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
