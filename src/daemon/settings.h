/*
 * The daemon's whole configuration, from a file and the command line.
 *
 * Loading has no effect on a running daemon, so a reload checks everything
 * before it changes anything. The keys themselves are in keys.c.
 */
#ifndef AODVD_DAEMON_SETTINGS_H
#define AODVD_DAEMON_SETTINGS_H

#include "core/engine/engine.h"
#include "daemon/conffile.h"

#include <net/if.h>
#include <stdio.h>

#define DEFAULT_CONFIG_FILE "/etc/aodvd/aodvd.conf"
#define DEFAULT_CONTROL_SOCKET "/run/aodvd/control"
#define MAX_SOCKET_PATH 108

enum broadcast_kind { BROADCAST_SUBNET, BROADCAST_LIMITED };

struct settings {
    char interfaces[AODV_MAX_INTERFACES][IF_NAMESIZE];
    size_t interface_count;
    struct aodv_prefix prefix; /* of length 0 if it is not set */
    int64_t broadcast;         /* enum broadcast_kind */
    double speed;
    char control_socket[MAX_SOCKET_PATH];
    char state_dir[256];
    int64_t log_level; /* enum log_level */
    const char *mode;  /* NULL with a list of policies */
    struct aodv_config engine;
};

/* What the command line said. A reload reads it again. */
struct settings_source {
    const char *file; /* NULL: the default, which need not exist */
    const char *const *overrides;
    size_t override_count;
    const char *const *interfaces;
    size_t interface_count;
    bool verbose;
    bool no_files; /* refuse plugins and key files, as a fuzzer must */
};

/* After a failure there is nothing to free. */
bool settings_load(struct settings *settings, const struct settings_source *source,
                   struct conf_error *error);
/* The same, with the file's content given. */
bool settings_parse(struct settings *settings, const struct settings_source *source,
                    const char *text, size_t size, struct conf_error *error);
void settings_free(struct settings *settings);
/* "custom" with a list of policies. */
const char *settings_mode(const struct settings *settings);
/* In the form of a config file, without the names of key files and plugins. `explain` adds
 * what the engine and the policies say of themselves, as comments. */
void settings_print(const struct settings *settings, bool explain, FILE *out);

#endif
