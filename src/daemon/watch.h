/*
 * Conveniences for the parts of the daemon that own descriptors and timers.
 */
#ifndef AODVD_DAEMON_WATCH_H
#define AODVD_DAEMON_WATCH_H

#include "base/option.h"

#include <errno.h>
#include <event2/event.h>

/* Takes over a descriptor, and calls `readable` whenever it is. A negative `fd` is
 * an errno, and is passed on. */
int watch_open(struct event **watch, struct event_base *base, int fd, event_callback_fn readable,
               void *user);
/* Closes the descriptor too. This and event_release() leave NULL, and accept it. */
void watch_close(struct event **watch);
void event_release(struct event **event);
void timer_start(struct event *timer, aodv_time delay);

/* Words a negative errno as "cannot WHAT: why", and returns the exit status that fits it. */
int system_failure(struct aodv_text *error, int result, const char *what, ...) AODV_PRINTF(3, 4);

#endif
