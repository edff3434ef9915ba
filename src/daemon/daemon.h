/*
 * The running daemon: one engine, and the parts that tie it to the system.
 */
#ifndef AODVD_DAEMON_DAEMON_H
#define AODVD_DAEMON_DAEMON_H

#include "daemon/config/settings.h"
#include "daemon/control.h"
#include "daemon/datapath.h"
#include "daemon/mesh.h"
#include "daemon/notify.h"
#include "daemon/state.h"
#include "daemon/support/log.h"
#include "linux/flows.h"

struct daemon_counters {
    int64_t address_conflicts, control_clients_dropped, icmp_sent, icmp_suppressed;
    int64_t kernel_route_failures, oversize_datagrams, release_failures, socket_send_failures;
};

struct daemon {
    const struct settings_source *source;
    struct settings settings;
    struct log *log;
    struct aodv_node *node;
    struct daemon_counters counters;
    aodv_time started;

    struct event_base *base;
    struct event *timer, *signals[3];
    aodv_time timer_deadline, next_trim;
    bool stopping;

    struct rtnl rtnl;
    struct flows flows;
    struct mesh mesh;
    struct datapath datapath;
    struct control control;
    struct state state;
    struct notify notify;
};

/* The engine's callbacks; `user` is the daemon. */
extern const struct aodv_host daemon_host;

/* Takes over `settings`, runs until a signal ends it, and returns the exit status. */
int daemon_run(const struct settings_source *source, struct settings *settings, struct log *log);
/* On failure, which is logged too, the old settings stay in force. */
bool daemon_reload(struct daemon *daemon, struct conf_error *error);
/* If not, `why` says what it is waiting for. */
bool daemon_is_ready(const struct daemon *daemon, aodv_time now, struct aodv_text *why);

#endif
