#include "fuzz.h"

#include <errno.h>
#include <json-c/json.h>

void broken(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: broken invariant: %s\n", file, line, condition);
    abort();
}

uint8_t take_byte(struct input *in)
{
    if (in->size == 0)
        return 0;
    in->size--;
    return *in->data++;
}

void take_bytes(struct input *in, void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = take_byte(in);
}

bool is_printable(const char *text)
{
    while (*text >= ' ' && *text <= '~')
        text++;
    return !*text;
}

/* The linker's --wrap leads our own calls here, and leaves those of shared libraries alone. */

static unsigned countdown, sparing;
static bool failed;

void allocation_fail_at(unsigned number)
{
    countdown = number;
    failed = false;
}

bool allocation_failed(void)
{
    return failed;
}

void allocation_spare(bool spare)
{
    sparing += spare ? 1 : -1;
}

static bool must_fail(void)
{
    if (sparing || countdown == 0 || --countdown > 0)
        return false;
    errno = ENOMEM;
    failed = true;
    return true;
}

#define WRAP(name, parameters, arguments)                                                          \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters;                                                                \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        return must_fail() ? NULL : __real_##name arguments;                                       \
    }

WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(reallocarray, (void *old, size_t count, size_t size), (old, count, size))
WRAP(strdup, (const char *text), (text))
WRAP(json_tokener_new_ex, (int depth), (depth))
WRAP(json_object_new_object, (void), ())
WRAP(json_object_new_array, (void), ())
WRAP(json_object_new_string, (const char *text), (text))
WRAP(json_object_new_int64, (int64_t value), (value))
