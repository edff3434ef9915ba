/*
 * Building a struct aodv_config, for aodv_node_new() and aodv_node_configure().
 */
#ifndef AODVD_CORE_ENGINE_CONFIG_H
#define AODVD_CORE_ENGINE_CONFIG_H

#include "core/node/config.h"

/* The defaults, with no policy. */
void aodv_config_init(struct aodv_config *config);
/* Also wipes the secrets. */
void aodv_config_free(struct aodv_config *config);
bool aodv_config_copy(struct aodv_config *to, const struct aodv_config *from);
/* The part of a finished config that concerns one family. It points into `config`, and is not
 * freed. */
void aodv_config_view(struct aodv_config *view, const struct aodv_config *config,
                      enum family family);

/* Adds a policy with its default options. Adding one twice changes nothing. */
bool aodv_config_add_policy(struct aodv_config *config, const struct aodv_policy *policy,
                            struct aodv_text *error);
struct aodv_policy_config *aodv_config_find_policy(struct aodv_config *config, const char *name);
/* Copies the content of a file that a key of [keys] names. */
bool aodv_config_add_secret(struct aodv_config *config, const char *name, const void *data,
                            size_t size, struct aodv_text *error);
/* Adds a prefix, given as text, to one of the lists of [external]. */
bool aodv_networks_add(struct aodv_networks *networks, const char *text, struct aodv_text *error);
bool aodv_networks_overlap(const struct aodv_networks *networks, struct aodv_prefix prefix);
/* Sets one option; the section is "aodv" or "policy.NAME". */
bool aodv_config_set(struct aodv_config *config, const char *section, const char *key,
                     const char *value, struct aodv_text *error);
/* The last step: works out derived parameters, orders the policies, and checks the whole. */
bool aodv_config_finish(struct aodv_config *config, struct aodv_text *error);

#endif
