/*
 * Descriptors and timers in the event loop. A watch is an event that owns its descriptor.
 */
#ifndef AODVD_DAEMON_SUPPORT_WATCH_H
#define AODVD_DAEMON_SUPPORT_WATCH_H

#include <aodvd/policy.h>

#include <event2/event.h>

/* Takes over a descriptor, and calls `readable` whenever it is. A negative `fd` is
 * an errno, and is passed on. */
int watch_open(struct event **watch, struct event_base *base, int fd, event_callback_fn readable,
               void *user);
/* Closes the descriptor too. This and event_release() leave NULL, and accept it. */
void watch_close(struct event **watch);
void event_release(struct event **event);
void timer_start(struct event *timer, aodv_time delay);

#endif
