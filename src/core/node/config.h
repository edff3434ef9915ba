/*
 * All that the engine is told about how to behave: the [aodv] parameters, the policies with their
 * options, and the content of key files. engine/config.h has the functions that fill it in.
 */
#ifndef AODVD_CORE_NODE_CONFIG_H
#define AODVD_CORE_NODE_CONFIG_H

#include "core/node/params.h"
#include "wire/addr.h"

#define AODV_MAX_POLICIES 24
#define AODV_MAX_SECRETS 8
#define AODV_MAX_NETWORKS 16

struct aodv_policy_config {
    struct aodv_policy *policy; /* a copy, brought up to the current ABI */
    /* What it was copied from. Only the address counts: it tells a reload which policies stay. */
    const struct aodv_policy *source;
    void *options; /* as policy->options describes */
};

struct aodv_secret_file {
    char name[32];
    uint8_t *data;
    size_t size;
};

struct aodv_networks {
    struct aodv_prefix prefixes[AODV_MAX_NETWORKS];
    size_t count;
};

struct aodv_config {
    struct aodv_params params;
    struct aodv_networks announce, accept; /* [external] */
    struct aodv_policy_config policies[AODV_MAX_POLICIES];
    size_t policy_count;
    struct aodv_secret_file secrets[AODV_MAX_SECRETS];
    size_t secret_count;
    bool literal;       /* see struct aodv_self */
    enum family family; /* an engine routes one */
};

#endif
