/*
 * Where the daemon and aodvctl look for things, unless they are told otherwise.
 */
#ifndef AODVD_DAEMON_SUPPORT_PATHS_H
#define AODVD_DAEMON_SUPPORT_PATHS_H

#define DEFAULT_CONFIG_FILE "/etc/aodvd/aodvd.conf"
#define DEFAULT_CONTROL_SOCKET "/run/aodvd/control"

#endif
