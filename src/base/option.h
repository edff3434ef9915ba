/*
 * Reads and writes the values that tables of struct aodv_option describe.
 */
#ifndef AODVD_BASE_OPTION_H
#define AODVD_BASE_OPTION_H

#include "base/problem.h"

/* What an option with no fallback holds until it is set or worked out from others. */
#define OPTION_DERIVED (-1)

/* Names match whatever their letter case, and '_' matches '-'. */
bool option_name_equal(const char *a, const char *b);
const struct aodv_option *option_find(const struct aodv_option *table, const char *name);
bool option_set_defaults(const struct aodv_option *table, void *values, struct aodv_text *error);
bool option_parse(const struct aodv_option *option, void *values, const char *text,
                  struct aodv_text *error);
struct aodv_text option_format(const struct aodv_option *option, const void *values);

/* A number and a unit (us, ms, s, min, h), as in "1.5s" or "250 ms". */
bool duration_parse(const char *text, aodv_time *duration);
struct aodv_text duration_format(aodv_time duration);

#endif
