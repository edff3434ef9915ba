/*
 * The daemon's whole configuration. schema.c declares its keys, and load.c fills it in.
 */
#ifndef AODVD_DAEMON_CONFIG_SETTINGS_H
#define AODVD_DAEMON_CONFIG_SETTINGS_H

#include "core/engine/engine.h"
#include "daemon/config/conffile.h"
#include "daemon/support/paths.h"

#include <net/if.h>

#define MAX_SOCKET_PATH 108

enum broadcast_kind { BROADCAST_SUBNET, BROADCAST_LIMITED };

#define MAX_ADDRESSES 32

struct addresses_setting {
    struct aodv_addr list[MAX_ADDRESSES];
    size_t count;
};

struct settings {
    char interfaces[AODV_MAX_INTERFACES][IF_NAMESIZE]; /* names, or patterns */
    size_t interface_count;
    struct aodv_prefix prefixes[FAMILIES]; /* of length 0 if it is not set */
    struct addresses_setting peers, uplink_checks;
    int64_t broadcast; /* enum broadcast_kind */
    double speed;
    char control_socket[MAX_SOCKET_PATH];
    char state_dir[256];
    int64_t log_level;         /* enum log_level */
    const char *mode;          /* NULL with a list of policies */
    const char *replaced_mode; /* one that was set beside such a list */
    bool literal_is_idle;      /* it was asked for in a mode that has no such form */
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
    bool is_detached;            /* the default paths are then those of its network namespace */
    const char *spare_interface; /* for when none is named; or NULL */
    bool no_files;               /* refuse plugins and key files, as a fuzzer must */
};

/* Adding an interface twice changes nothing. */
bool settings_add_interface(struct settings *settings, const char *name, struct aodv_text *error);
/* Settings without an interface are fit for --check, but not for routing. */
bool settings_require_interface(const struct settings *settings, struct conf_error *error);
/* Whether the daemon is to route this family. With no prefix at all, it routes IPv4. */
bool settings_route(const struct settings *settings, enum family family);
void settings_free(struct settings *settings);
/* "custom" with a list of policies. */
const char *settings_mode(const struct settings *settings);
#endif
