#include "daemon/support/suggestion.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define LONGEST_WORD 64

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

    if (distance <= MAX(2, strlen(word) / 3) && distance < strlen(word) &&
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
