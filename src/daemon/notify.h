/*
 * Tells systemd that the daemon is ready, and still alive. Does nothing without it.
 */
#ifndef AODVD_DAEMON_NOTIFY_H
#define AODVD_DAEMON_NOTIFY_H

#include <aodvd/policy.h>

struct notify {
    const char *status; /* as last told */
    aodv_time watchdog_interval, next_ping;
};

void notify_init(struct notify *notify);
/* `ready_at` is as aodv_node_ready_at() gives it. Returns when to call again. */
aodv_time notify_update(struct notify *notify, aodv_time ready_at, aodv_time now);
void notify_stopping(void);

#endif
