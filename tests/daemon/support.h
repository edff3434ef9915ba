/*
 * What the daemon's unit tests share: scratch folders, and a log in memory.
 */
#ifndef AODVD_TESTS_DAEMON_SUPPORT_H
#define AODVD_TESTS_DAEMON_SUPPORT_H

#include "daemon/support/log.h"
#include "wire/addr.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("\"%s\" is not in \"%s\"", part, text);                                       \
    } while (0)

struct path {
    char text[256];
};

/* A fixture: the test's state is a struct path that names an empty folder. */
int scratch_setup(void **state);
int scratch_teardown(void **state);
#define scratch_test(test) cmocka_unit_test_setup_teardown(test, scratch_setup, scratch_teardown)

struct path scratch_path(void **state, const char *name);
struct path scratch_write(void **state, const char *name, const void *data, size_t size,
                          unsigned mode);
/* The caller frees it. */
char *read_text(const char *path);

struct memory_log {
    struct log log;
    char *text;
    size_t size;
};

void memory_log_open(struct memory_log *memory);
void memory_log_close(struct memory_log *memory);
size_t count_of(const char *text, const char *part);
struct aodv_addr address(const char *text);

#endif
