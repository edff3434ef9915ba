#include "daemon/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define LONGEST_WORD 64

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

/* Levenshtein's, one row at a time. */
static size_t edit_distance(const char *typed, const char *word)
{
    size_t length = strnlen(word, LONGEST_WORD);
    size_t row[LONGEST_WORD + 1];

    for (size_t i = 0; i <= length; i++)
        row[i] = i;
    for (; *typed; typed++) {
        size_t diagonal = row[0]++;
        int letter = tolower((unsigned char)*typed);

        for (size_t i = 1; i <= length; i++) {
            size_t replaced = diagonal + (letter != word[i - 1]);

            diagonal = row[i];
            row[i] = MIN(replaced, MIN(row[i], row[i - 1]) + 1);
        }
    }
    return row[length];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    size_t distance = edit_distance(suggestion->typed, word);

    if (distance <= MAX(2, strlen(word) / 3) &&
        (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = word;
        suggestion->distance = distance;
    }
}

struct aodv_text suggestion_text(const struct suggestion *suggestion)
{
    struct aodv_text out = {""};

    if (suggestion->best)
        snprintf(out.text, sizeof out.text, "; did you mean '%s'?", suggestion->best);
    return out;
}
