/*
 * Turns the names and patterns of `interfaces` into the names that they stand for just now.
 */
#ifndef AODVD_DAEMON_MESH_INTERFACE_NAMES_H
#define AODVD_DAEMON_MESH_INTERFACE_NAMES_H

#include "daemon/config/settings.h"

struct interface_names {
    char list[AODV_MAX_INTERFACES][IF_NAMESIZE];
    size_t count;
    bool has_more;
};

/* A pattern that matches nothing stays as it is, so that the daemon can say what it waits for.
 * False if memory runs out. */
bool interface_names_expand(struct interface_names *names, const struct settings *settings);

#endif
