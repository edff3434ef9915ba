/*
 * Small text chores that aodvd and aodvctl share.
 */
#ifndef AODVD_DAEMON_TEXT_H
#define AODVD_DAEMON_TEXT_H

#include "base/option.h"

#define MAX_SPEED 1000 /* meters per second */

struct safe_text {
    char text[1024];
};

/* Writes every byte that is not printable ASCII as \xNN, and cuts what does not fit.
 * Escaping twice changes nothing. */
struct safe_text text_escape(const char *text);

/* A plain decimal number from 0 to MAX_SPEED, with or without "m/s". */
bool speed_parse(const char *text, double *speed);

/* Finds the known word that a mistyped one was meant to be. Set `typed`, and zero the rest. */
struct suggestion {
    const char *typed;
    const char *best;
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *word);
/* "; did you mean 'WORD'?", or nothing. */
struct aodv_text suggestion_text(const struct suggestion *suggestion);

#endif
