/*
 * Assertions for the model tests that say what was measured when they fail.
 */
#ifndef AODVD_TESTS_CHECK_H
#define AODVD_TESTS_CHECK_H

#include "experiment.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define CHECK(what, left, relation, right)                                                         \
    do {                                                                                           \
        double left_value = (double)(left), right_value = (double)(right);                         \
        if (!(left_value relation right_value))                                                    \
            fail_msg("%s: %s is %.2f, not %s %.2f", what, #left, left_value, #relation,            \
                     right_value);                                                                 \
    } while (0)

#define PERCENT(flow) (100.0 * (flow)->delivered / (flow)->sent)

/* Every mode that has a policy and needs no keys. */
#define FOR_EACH_MODE(mode)                                                                        \
    for (const char *const *each = (const char *const[]){"abhm", "ids", "r-aodv", "rid", "erid",   \
                                                         "mr", "eaodv", "probe-peak", "brm",       \
                                                         "spaodv", "maodv", "standard", NULL},     \
                           *mode;                                                                  \
         ((mode) = *each); each++)

#endif
