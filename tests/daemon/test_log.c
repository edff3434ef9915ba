/* The log: levels, escapes and rate limits. */
#include "support.h"

#include "daemon/support/text.h"

static aodv_time at_start(void)
{
    return 0;
}

static aodv_time one_interval_later(void)
{
    return LOG_INTERVAL;
}

static void lines_are_marked_and_filtered_by_level(void **state)
{
    struct memory_log memory;

    (void)state;
    memory_log_open(&memory);
    log_debug(&memory.log, "a");
    log_info(&memory.log, "b");
    log_warning(&memory.log, "c");
    memory.log.journal = true;
    log_error(&memory.log, "d");
    assert_string_equal(memory.text, "b\nwarning: c\n<3>d\n");
    memory_log_close(&memory);
}

static void text_cannot_forge_a_line_or_steer_a_terminal(void **state)
{
    struct memory_log memory;
    char flood[5000] = "";

    (void)state;
    memory_log_open(&memory);
    log_info(&memory.log, "got %s", "x\n<0>y\r\x1b[2J\x9b\x7f");
    assert_string_equal(memory.text, "got x\\x0a<0>y\\x0d\\x1b[2J\\x9b\\x7f\n");
    memset(flood, '\n', sizeof flood - 1);
    log_info(&memory.log, "%s", flood);
    assert_int_equal(count_of(memory.text, "\n"), 2);
    assert_string_equal(text_escape(text_escape("\t\\").text).text, "\\x09\\");
    memory_log_close(&memory);
}

static void a_flood_is_cut_counted_and_hides_nothing_else(void **state)
{
    struct memory_log memory;

    (void)state;
    memory_log_open(&memory);
    memory.log.clock = at_start;
    for (int i = 0; i <= LOG_BURST + 1000; i++) {
        if (i == LOG_BURST + 1000) {
            log_warning(&memory.log, "something else");
            memory.log.clock = one_interval_later;
        }
        log_warning(&memory.log, "junk %d", i);
    }
    assert_int_equal(count_of(memory.text, "junk"), LOG_BURST + 1);
    assert_contains(memory.text, "something else\n");
    assert_contains(memory.text, "(1000 more like this were not logged)\n");
    memory_log_close(&memory);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_are_marked_and_filtered_by_level),
        cmocka_unit_test(text_cannot_forge_a_line_or_steer_a_terminal),
        cmocka_unit_test(a_flood_is_cut_counted_and_hides_nothing_else),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
