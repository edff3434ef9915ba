/*
 * Finds the known word that a mistyped one was meant to be, for aodvd and aodvctl.
 */
#ifndef AODVD_DAEMON_SUPPORT_SUGGESTION_H
#define AODVD_DAEMON_SUPPORT_SUGGESTION_H

#include "base/problem.h"

/* Set `typed` and zero the rest, and then offer each known word. */
struct suggestion {
    const char *typed;
    const char *best;
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *word);
/* "; did you mean 'WORD'?", or nothing. */
struct aodv_text suggestion_text(const struct suggestion *suggestion);

#endif
