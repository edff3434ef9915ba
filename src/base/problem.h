/*
 * How all layers hand back an error.
 */
#ifndef AODVD_BASE_PROBLEM_H
#define AODVD_BASE_PROBLEM_H

#include <aodvd/policy.h>

/* One line that says what is wrong, or one value. */
struct aodv_text {
    char text[240];
};

/* Always returns false, so that a failing function can end with it. */
bool text_fail(struct aodv_text *error, const char *format, ...) AODV_PRINTF(2, 3);

#endif
