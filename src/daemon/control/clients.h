/*
 * The connections to the control socket. Nothing that a client does or fails to do can block the
 * daemon, or take more than a bounded share of its memory.
 *
 * Root and the daemon's user are trusted. Any other user is a guest, who may only look.
 */
#ifndef AODVD_DAEMON_CONTROL_CLIENTS_H
#define AODVD_DAEMON_CONTROL_CLIENTS_H

#include "base/rate_limit.h"
#include "daemon/control/context.h"

#include "base/queue.h"

#define CONTROL_MAX_REQUEST 4096
/* This many trusted clients, and as many guests. */
#define CONTROL_MAX_CLIENTS 32

struct clients {
    struct control_context *context;
    struct log *log;
    struct event_base *base;

    LIST_HEAD(, client) list;
    struct rate_limit guest_requests, traces;
};

/* Takes over a connection, and refuses it if there is no room. */
void clients_admit(struct clients *clients, int fd);
/* Passes an event on to the clients that are waiting for it. Never calls the engine. */
void clients_event(struct clients *clients, const struct aodv_event *event);
void clients_trace_word(struct clients *clients, const struct trace_word *word);
void clients_close(struct clients *clients);

#endif
