/*
 * What control requests may look at and act on.
 */
#ifndef AODVD_DAEMON_CONTROL_CONTEXT_H
#define AODVD_DAEMON_CONTROL_CONTEXT_H

#include "daemon/mesh/meshes.h"

struct control_context {
    const struct settings *settings;
    struct meshes *meshes;
    aodv_time started;
    /* Reads the configuration again. On failure the old settings stay in force. */
    bool (*reload)(void *user, struct conf_error *error);
    void *user;

    int64_t clients_dropped; /* counted by clients.c, and shown in the status */
};

#endif
