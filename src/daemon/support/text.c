#include "daemon/support/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct safe_text text_escape(const char *text)
{
    struct safe_text out;
    size_t used = 0;

    for (; *text && used + sizeof "\\xNN" <= sizeof out.text; text++) {
        unsigned char c = (unsigned char)*text;

        if (c >= ' ' && c <= '~')
            out.text[used++] = (char)c;
        else
            used += (size_t)snprintf(out.text + used, sizeof out.text - used, "\\x%02x", c);
    }
    out.text[used] = '\0';
    return out;
}

bool speed_parse(const char *text, double *speed)
{
    const char *rest = text + strspn(text, "0123456789.");
    char *end;

    *speed = strtod(text, &end);
    if (rest == text || end != rest)
        return false;
    rest += strspn(rest, " \t");
    return (!*rest || option_name_equal(rest, "m/s")) && *speed <= MAX_SPEED;
}
