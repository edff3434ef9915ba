/*
 * The control socket: makes it, and accepts its clients.
 */
#ifndef AODVD_DAEMON_CONTROL_LISTENER_H
#define AODVD_DAEMON_CONTROL_LISTENER_H

#include "daemon/control/clients.h"

struct control {
    const char *path;
    struct log *log;
    struct event *listener, *resume;
    struct clients clients;
};

/* `context` must outlive the socket. Returns an exit status. */
int control_open(struct control *control, struct control_context *context, struct log *log,
                 struct event_base *base, struct aodv_text *error);
/* Accepts a zeroed struct, and one that failed to open. */
void control_close(struct control *control);
/* Passes an event on to the clients that are waiting for it. Never calls the engine. */
void control_event(struct control *control, const struct aodv_event *event);

#endif
