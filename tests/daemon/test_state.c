/* The state file. */
#include "support.h"

#include "daemon/mesh/state_file.h"

static uint32_t stored(void **state)
{
    char *text = read_text(scratch_path(state, "state").text);
    struct aodv_text error;
    uint32_t seq = 0;

    assert_true(state_file_parse(text, strlen(text), &seq, &error));
    free(text);
    return seq;
}

static aodv_time keep_ahead(struct state_file *file, uint32_t seq, aodv_time now)
{
    state_file_keep_ahead(file, seq, now);
    state_file_flush(file);
    return state_file_keep_ahead(file, seq, now);
}

static void only_a_whole_file_is_believed(void **state)
{
    static const char whole[] = "aodvd-state 1\nsequence 4294967295\n";
    static const char *const damaged[] = {
        "aodvd-state 1\nsequence \n", "aodvd-state 1\nsequence -1\n",
        "aodvd-state 1\nsequence 4294967296\n", "aodvd-state 1\nsequence 18446744073709551617\n",
        "aodvd-state 2\nsequence 1\n"};
    struct aodv_text error;
    uint32_t seq = 0;

    (void)state;
    for (size_t size = 0; size < strlen(whole); size++)
        assert_false(state_file_parse(whole, size, &seq, &error));
    for (size_t i = 0; i < COUNT(damaged); i++)
        assert_false(state_file_parse(damaged[i], strlen(damaged[i]), &seq, &error));
    assert_contains(error.text, "version");
    assert_true(state_file_parse(whole, strlen(whole), &seq, &error));
    assert_int_equal(seq, UINT32_MAX);
}

static void the_file_stays_ahead_across_the_wrap(void **state)
{
    static const char text[] = "aodvd-state 1\nsequence 4294967000\n";
    struct memory_log memory;
    struct state_file file;
    unsigned writes = 0;

    memory_log_open(&memory);
    scratch_write(state, "state", text, strlen(text), 0600);
    uint32_t seq = state_file_open(&file, *state, &memory.log, 0);
    assert_int_equal(seq, 4294967000);
    for (aodv_time now = 0; now < 4 * AODV_SECOND; now += 10 * AODV_MS) {
        uint32_t before = stored(state);

        assert_true(aodv_seq_ahead(before, ++seq) > 0);
        keep_ahead(&file, seq, now);
        writes += stored(state) != before;
    }
    assert_in_range(writes, 2, 4);
    state_file_close(&file, seq);
    assert_int_equal(stored(state), seq);
    assert_string_equal(memory.text, "");
    memory_log_close(&memory);
}

static void a_jump_waits_for_its_turn_to_be_written(void **state)
{
    struct memory_log memory;
    struct state_file file;

    memory_log_open(&memory);
    assert_int_equal(state_file_open(&file, *state, &memory.log, 0), 0);
    assert_int_equal(keep_ahead(&file, 5000, AODV_MS), AODV_SECOND);
    assert_int_equal(stored(state), STATE_RESERVE);
    assert_true(keep_ahead(&file, 5000, AODV_SECOND) == AODV_NEVER);
    assert_int_equal(stored(state), 5000 + STATE_RESERVE);
    state_file_close(&file, 5000);
    memory_log_close(&memory);
}

static void a_rare_jump_is_on_disk_before_the_call_returns(void **state)
{
    const aodv_time now = 100 * AODV_SECOND;
    struct memory_log memory;
    struct state_file file;

    memory_log_open(&memory);
    state_file_open(&file, *state, &memory.log, now);
    state_file_keep_ahead(&file, STATE_RESERVE - 1, now); /* starts a renewal */
    state_file_keep_ahead(&file, 5000, now);
    assert_int_equal(stored(state), 5000 + STATE_RESERVE);
    state_file_close(&file, 5000);
    memory_log_close(&memory);
}

static void a_damaged_file_draws_a_warning_and_is_replaced(void **state)
{
    struct memory_log memory;
    struct state_file file;

    memory_log_open(&memory);
    scratch_write(state, "state", "aodvd-state 1\nsequence 12", 25, 0600);
    assert_int_equal(state_file_open(&file, *state, &memory.log, 0), 0);
    assert_contains(memory.text, "cut short");
    assert_int_equal(stored(state), STATE_RESERVE);
    state_file_close(&file, 0);
    memory_log_close(&memory);
}

static void a_failing_disk_draws_one_warning_and_is_tried_again(void **state)
{
    struct path obstacle = scratch_write(state, "var", "", 0, 0600);
    struct memory_log memory;
    struct state_file file;
    aodv_time now = 0;

    memory_log_open(&memory);
    state_file_open(&file, scratch_path(state, "var/lib").text, &memory.log, now);
    for (int i = 0; i < 5; i++)
        now = keep_ahead(&file, 1, now);
    assert_int_equal(count_of(memory.text, "cannot write the state file"), 1);
    remove(obstacle.text);
    assert_true(keep_ahead(&file, 1, now) == AODV_NEVER);
    assert_contains(memory.text, "can be written again");
    state_file_close(&file, 1);
    memory_log_close(&memory);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_whole_file_is_believed),
        scratch_test(the_file_stays_ahead_across_the_wrap),
        scratch_test(a_jump_waits_for_its_turn_to_be_written),
        scratch_test(a_rare_jump_is_on_disk_before_the_call_returns),
        scratch_test(a_damaged_file_draws_a_warning_and_is_replaced),
        scratch_test(a_failing_disk_draws_one_warning_and_is_tried_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
