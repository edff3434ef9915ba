/*
 * The control socket and its clients. Nothing that a client does or fails to do
 * can block the daemon, or take more than a bounded share of its memory.
 */
#ifndef AODVD_DAEMON_CONTROL_H
#define AODVD_DAEMON_CONTROL_H

#include "base/option.h"
#include "daemon/support/clock.h"
#include "daemon/support/rate_limit.h"

#include <sys/queue.h>

#define CONTROL_MAX_REQUEST 4096
/* For root and the daemon's user, and as many again for all others. */
#define CONTROL_MAX_CLIENTS 32

struct daemon;

struct control {
    struct event *listener, *resume;
    LIST_HEAD(, client) clients;
    struct rate_limit guest_requests;
};

/* Returns an exit status. */
int control_open(struct daemon *daemon, struct aodv_text *error);
void control_close(struct daemon *daemon);
/* Passes an event on to the clients that are waiting for it. Never calls the engine. */
void control_event(struct control *control, const struct aodv_event *event);

#endif
