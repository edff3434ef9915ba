/*
 * Where the daemon and aodvctl look for things, unless they are told otherwise.
 */
#ifndef AODVD_DAEMON_SUPPORT_PATHS_H
#define AODVD_DAEMON_SUPPORT_PATHS_H

#include "base/problem.h"

#define DEFAULT_CONFIG_FILE "/etc/aodvd/aodvd.conf"
#define RUN_DIR "/run/aodvd"
#define DEFAULT_CONTROL_SOCKET RUN_DIR "/control"
#define DEFAULT_STATE_DIR "/var/lib/aodvd"

/* For `aodvd -d`, of which each network namespace may have one, on a file system that all share. */
struct aodv_text namespace_socket(void);
struct aodv_text namespace_state_dir(void);

#endif
