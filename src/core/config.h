/*
 * All that the engine is told about how to behave: the [aodv] parameters, the
 * policies with their options, and the content of key files.
 */
#ifndef AODVD_CORE_CONFIG_H
#define AODVD_CORE_CONFIG_H

#include "base/option.h"

#define AODV_MAX_POLICIES 24
#define AODV_MAX_SECRETS 8
#define AODV_MAX_NETWORKS 16

enum aodv_hello_mode { AODV_HELLO_ACTIVE, AODV_HELLO_ALWAYS, AODV_HELLO_NEVER };
enum aodv_reboot_mode { AODV_REBOOT_REJOIN, AODV_REBOOT_WAIT };

struct aodv_params {
    /* RFC 3561 section 10 */
    aodv_time active_route_timeout, blacklist_timeout, delete_period, hello_interval;
    aodv_time my_route_timeout, net_traversal_time, next_hop_wait, node_traversal_time;
    aodv_time path_discovery_time;
    int64_t allowed_hello_loss, local_add_ttl, max_repair_ttl, min_repair_ttl, net_diameter;
    int64_t rerr_ratelimit, rreq_retries, rreq_ratelimit, timeout_buffer;
    int64_t ttl_start, ttl_increment, ttl_threshold;

    /* Choices that the RFC leaves open */
    int64_t hello;  /* enum aodv_hello_mode */
    int64_t reboot; /* enum aodv_reboot_mode */
    bool destination_only, gratuitous_reply, local_repair, reply_ack, adaptive_timeouts;
    aodv_time broadcast_jitter, link_check_interval;
};

extern const struct aodv_option aodv_param_options[];

struct aodv_policy_config {
    const struct aodv_policy *policy;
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
};

/* The defaults, with no policy. */
void aodv_config_init(struct aodv_config *config);
/* Also wipes the secrets. */
void aodv_config_free(struct aodv_config *config);
bool aodv_config_copy(struct aodv_config *to, const struct aodv_config *from);

/* Adds a policy with its default options. Adding one twice changes nothing. */
bool aodv_config_add_policy(struct aodv_config *config, const struct aodv_policy *policy,
                            struct aodv_text *error);
struct aodv_policy_config *aodv_config_find_policy(struct aodv_config *config, const char *name);
/* Copies the content of a file that a key of [keys] names. */
bool aodv_config_add_secret(struct aodv_config *config, const char *name, const void *data,
                            size_t size, struct aodv_text *error);
/* Adds a prefix, given as text, to one of the lists of [external]. */
bool aodv_networks_add(struct aodv_networks *networks, const char *text, struct aodv_text *error);
/* Whether the engine needs to know of this route; see aodv_node_set_local_routes(). */
bool aodv_config_concerns(const struct aodv_config *config, struct aodv_prefix local_route);
/* Sets one option; the section is "aodv" or "policy.NAME". */
bool aodv_config_set(struct aodv_config *config, const char *section, const char *key,
                     const char *value, struct aodv_text *error);
/* The last step: works out derived parameters, orders the policies, and checks the whole. */
bool aodv_config_finish(struct aodv_config *config, struct aodv_text *error);

#endif
