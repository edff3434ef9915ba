#include "base/option.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Ten years. Sums of a few such durations cannot overflow. */
#define LONGEST_DURATION (AODV_SECOND * 3600 * 24 * 3650)

/* The first of a unit's names is the one that is printed. */
static const struct unit {
    aodv_time size;
    const char *names[7];
} units[] = {
    {3600 * AODV_SECOND, {"h", "hr", "hrs", "hour", "hours"}},
    {60 * AODV_SECOND, {"min", "m", "mins", "minute", "minutes"}},
    {AODV_SECOND, {"s", "sec", "secs", "second", "seconds"}},
    {AODV_MS, {"ms", "msec", "msecs", "millisecond", "milliseconds"}},
    {1, {"us", "usec", "\xc2\xb5s", "microsecond", "microseconds"}},
    {86400 * AODV_SECOND, {"d", "day", "days"}},
    {0},
};

/* Even places are false, odd ones true. */
static const char *const booleans[] = {"no", "yes", "false", "true", "off", "on", "0", "1", NULL};

static int fold(char c)
{
    return c == '_' ? '-' : tolower((unsigned char)c);
}

bool option_name_equal(const char *a, const char *b)
{
    for (; *a && fold(*a) == fold(*b); a++)
        b++;
    return !*a && !*b;
}

static int64_t word_index(const char *const *words, const char *text)
{
    for (int64_t i = 0; words[i]; i++)
        if (option_name_equal(words[i], text))
            return i;
    return -1;
}

bool duration_parse(const char *text, aodv_time *duration)
{
    /* Measured by hand first, because strtod also takes signs, hex and "inf". */
    const char *rest = text + strspn(text, "0123456789.");
    char *end;
    double number = strtod(text, &end);

    if (rest == text || end != rest)
        return false;
    rest += strspn(rest, " \t");
    if (!*rest && number == 0) {
        *duration = 0;
        return true;
    }
    for (const struct unit *unit = units; unit->size; unit++) {
        double scaled = number * (double)unit->size + 0.5;

        if (word_index(unit->names, rest) >= 0 && scaled <= (double)LONGEST_DURATION) {
            *duration = (aodv_time)scaled;
            return true;
        }
    }
    return false;
}

struct aodv_text duration_format(aodv_time duration)
{
    struct aodv_text out = {"0s"};
    const struct unit *unit = units;

    while (duration % unit->size != 0)
        unit++;
    if (duration != 0)
        snprintf(out.text, sizeof out.text, "%" PRId64 "%s", duration / unit->size, unit->names[0]);
    return out;
}

const struct aodv_option *option_find(const struct aodv_option *table, const char *name)
{
    for (; table && table->name; table++)
        if (option_name_equal(table->name, name))
            return table;
    return NULL;
}

static void store(const struct aodv_option *option, void *values, int64_t number)
{
    char *field = (char *)values + option->offset;

    if (option->type == AODV_OPTION_BOOL)
        *(bool *)field = number == 1;
    else
        memcpy(field, &number, sizeof number);
}

bool option_set_defaults(const struct aodv_option *table, void *values, struct aodv_text *error)
{
    for (; table && table->name; table++) {
        if (!table->fallback)
            store(table, values, OPTION_DERIVED);
        else if (!option_parse(table, values, table->fallback, error))
            return false;
    }
    return true;
}

static bool parse_choice(const struct aodv_option *option, const char *text, int64_t *number,
                         struct aodv_text *error)
{
    char list[120] = "";

    *number = word_index(option->choices, text);
    if (*number >= 0)
        return true;
    for (const char *const *choice = option->choices; *choice; choice++) {
        size_t used = strlen(list);

        snprintf(list + used, sizeof list - used, "%s%s", used ? ", " : "", *choice);
    }
    return text_fail(error, "%s must be one of %s, not '%.40s'", option->name, list, text);
}

static bool parse_int(const struct aodv_option *option, const char *text, int64_t *number,
                      struct aodv_text *error)
{
    char *end;

    errno = 0;
    *number = strtoll(text, &end, 10);
    if (end != text && option->type == AODV_OPTION_PERCENT &&
        strcmp(end + strspn(end, " "), "%") == 0)
        end += strlen(end);
    if (end != text && !*end && !errno && *number >= option->min && *number <= option->max)
        return true;
    return text_fail(error,
                     "%s must be a whole number from %" PRId64 " to %" PRId64 ", not '%.40s'",
                     option->name, option->min, option->max, text);
}

static bool parse_duration(const struct aodv_option *option, const char *text, int64_t *number,
                           struct aodv_text *error)
{
    if (!duration_parse(text, number))
        return text_fail(error, "%s must be a duration with a unit, like 500ms or 2s, not '%.40s'",
                         option->name, text);
    if (*number < option->min || *number > option->max)
        return text_fail(error, "%s must be from %s to %s, not '%.40s'", option->name,
                         duration_format(option->min).text, duration_format(option->max).text,
                         text);
    return true;
}

static bool parse_bool(const struct aodv_option *option, const char *text, int64_t *number,
                       struct aodv_text *error)
{
    *number = word_index(booleans, text) % 2;
    return *number >= 0 ||
           text_fail(error, "%s must be yes or no, not '%.40s'", option->name, text);
}

bool option_parse(const struct aodv_option *option, void *values, const char *text,
                  struct aodv_text *error)
{
    static bool (*const parsers[])(const struct aodv_option *, const char *, int64_t *,
                                   struct aodv_text *) = {
        [AODV_OPTION_BOOL] = parse_bool,         [AODV_OPTION_INT] = parse_int,
        [AODV_OPTION_DURATION] = parse_duration, [AODV_OPTION_CHOICE] = parse_choice,
        [AODV_OPTION_PERCENT] = parse_int,
    };
    int64_t number = 0;

    if (!parsers[option->type](option, text, &number, error))
        return false;
    store(option, values, number);
    return true;
}

struct aodv_text option_format(const struct aodv_option *option, const void *values)
{
    const char *field = (const char *)values + option->offset;
    struct aodv_text out;
    int64_t number;

    if (option->type == AODV_OPTION_BOOL) {
        snprintf(out.text, sizeof out.text, "%s", booleans[*(const bool *)field]);
        return out;
    }
    memcpy(&number, field, sizeof number);
    if (option->type == AODV_OPTION_DURATION)
        return duration_format(number);
    if (option->type == AODV_OPTION_CHOICE && number >= 0)
        snprintf(out.text, sizeof out.text, "%s", option->choices[number]);
    else
        snprintf(out.text, sizeof out.text, "%" PRId64, number);
    return out;
}
