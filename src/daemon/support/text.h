/*
 * Text that aodvd and aodvctl must treat alike: what is safe to print, and how a speed is typed.
 */
#ifndef AODVD_DAEMON_SUPPORT_TEXT_H
#define AODVD_DAEMON_SUPPORT_TEXT_H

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

#endif
