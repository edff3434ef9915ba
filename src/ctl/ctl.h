/*
 * aodvctl. main.c has the table of commands; each returns an exit status, and
 * connects to the daemon only if it asks it something.
 */
#ifndef AODVD_CTL_CTL_H
#define AODVD_CTL_CTL_H

#include "base/problem.h"
#include "daemon/support/json.h"

#include <stdio.h>

#define EXIT_REFUSED 1 /* the daemon said no, or has found a problem */
#define MAX_ANNOUNCE_OPTIONS 16

struct ctl {
    const char *socket_path; /* NULL until the first request, unless it was named */
    struct aodv_text own_socket;
    bool json;
    FILE *out;
    FILE *connection; /* NULL until the first request */
    int status;       /* the exit status, once something has failed */

    const char *announce[MAX_ANNOUNCE_OPTIONS]; /* for `ca issue` */
    size_t announce_count;
};

/* Reports a failure on standard error, and with --json as an object too. Returns `status`. */
int ctl_fail(struct ctl *ctl, int status, const char *format, ...) AODV_PRINTF(3, 4);

json_object *ctl_request(const char *command);
/* Sends the request and frees it. With a `timeout` of 0 seconds, waits without end.
 * NULL if there is no reply or it is an error, which is then reported. */
json_object *ctl_ask(struct ctl *ctl, json_object *request, int timeout);
/* The daemon's next line, likewise. */
json_object *ctl_receive(struct ctl *ctl);

#endif
