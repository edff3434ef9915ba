#include "base/problem.h"

#include <stdarg.h>
#include <stdio.h>

bool text_fail(struct aodv_text *error, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    vsnprintf(error->text, sizeof error->text, format, args);
    va_end(args);
    return false;
}
