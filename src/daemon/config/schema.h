/*
 * The config keys of [mesh], [daemon], [defense], [keys] and [external]. Each is
 * declared once, in a table that parsing, --check and the test of the man page all read.
 */
#ifndef AODVD_DAEMON_CONFIG_SCHEMA_H
#define AODVD_DAEMON_CONFIG_SCHEMA_H

#include "daemon/config/settings.h"

#include <stdio.h>

/* The engine and each policy declare the options of these sections themselves. */
#define AODV_SECTION "aodv"
#define POLICY_SECTION "policy."

/* A load in progress. */
struct loader {
    struct settings *settings;
    const struct settings_source *source;
    const struct conf_entries *entries;
    const struct conf_entry *entry; /* the one being read; NULL for a default */
};

struct config_key {
    const char *section, *name; /* NULL ends the table */
    const char *fallback;       /* the default, as a user would write it */
    const char *help;
    bool (*parse)(const struct loader *loader, const struct config_key *key, const char *value,
                  struct aodv_text *error);
    /* Writes whole lines, or nothing. */
    void (*print)(const struct settings *settings, const struct config_key *key, FILE *out);
    bool is_list;
};

/* In the order in which they are read. */
extern const struct config_key config_keys[];

bool schema_is_list(const char *section, const char *key);
/* A policy that is in use or built in. */
const struct aodv_policy *schema_find_policy(struct settings *settings, const char *name,
                                             struct aodv_text *error);

#endif
