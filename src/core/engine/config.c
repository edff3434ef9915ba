#include "core/engine/config.h"

#include "core/hooks/abi.h"
#include "core/hooks/order.h"
#include "wire/addr.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define POLICY_SECTION "policy."

static const struct aodv_option defense_options[] = {
    {"literal", AODV_OPTION_BOOL, offsetof(struct aodv_config, literal), 0, 1}, {NULL}};

void aodv_config_init(struct aodv_config *config)
{
    struct aodv_text unused;

    *config = (struct aodv_config){0};
    option_set_defaults(aodv_param_options, &config->params, &unused);
}

void aodv_config_free(struct aodv_config *config)
{
    for (size_t i = 0; i < config->policy_count; i++) {
        free(config->policies[i].policy);
        free(config->policies[i].options);
    }
    for (size_t i = 0; i < config->secret_count; i++) {
        explicit_bzero(config->secrets[i].data, config->secrets[i].size);
        free(config->secrets[i].data);
    }
    config->policy_count = config->secret_count = 0;
}

bool aodv_config_copy(struct aodv_config *to, const struct aodv_config *from)
{
    struct aodv_text unused;
    bool ok = true;

    *to = (struct aodv_config){from->params, from->announce, from->accept, .literal = from->literal,
                               .family = from->family};
    for (size_t i = 0; ok && i < from->policy_count; i++) {
        const struct aodv_policy_config *use = &from->policies[i];

        ok = aodv_config_add_policy(to, use->source, &unused);
        if (ok)
            memcpy(to->policies[i].options, use->options, use->policy->options_size);
    }
    for (size_t i = 0; ok && i < from->secret_count; i++) {
        const struct aodv_secret_file *file = &from->secrets[i];

        ok = aodv_config_add_secret(to, file->name, file->data, file->size, &unused);
    }
    if (!ok)
        aodv_config_free(to);
    return ok;
}

static void keep_family(struct aodv_networks *networks, enum family family)
{
    struct aodv_networks all = *networks;

    *networks = (struct aodv_networks){0};
    for (size_t i = 0; i < all.count; i++)
        if (prefix_family(all.prefixes[i]) == family)
            networks->prefixes[networks->count++] = all.prefixes[i];
}

void aodv_config_view(struct aodv_config *view, const struct aodv_config *config,
                      enum family family)
{
    *view = *config;
    view->family = family;
    keep_family(&view->announce, family);
    keep_family(&view->accept, family);
    view->policy_count = 0;
    for (size_t i = 0; i < config->policy_count; i++)
        if (abi_knows_family(config->policies[i].policy, family))
            view->policies[view->policy_count++] = config->policies[i];
}

struct aodv_policy_config *aodv_config_find_policy(struct aodv_config *config, const char *name)
{
    for (size_t i = 0; i < config->policy_count; i++)
        if (option_name_equal(config->policies[i].policy->name, name))
            return &config->policies[i];
    return NULL;
}

bool aodv_config_add_policy(struct aodv_config *config, const struct aodv_policy *source,
                            struct aodv_text *error)
{
    struct aodv_policy policy;

    if (!abi_upgrade(&policy, source, error))
        return false;
    if (!policy.name)
        return text_fail(error, "the policy has no name");

    const struct aodv_policy_config *same = aodv_config_find_policy(config, policy.name);
    if (same)
        return same->source == source || text_fail(error, "two policies are named %s", policy.name);
    if (config->policy_count == AODV_MAX_POLICIES)
        return text_fail(error, "more than %d policies", AODV_MAX_POLICIES);

    struct aodv_policy_config use = {malloc(sizeof policy), source,
                                     calloc(1, policy.options_size + 1)};
    bool ok = use.policy && use.options;
    if (!ok)
        text_fail(error, "out of memory");
    if (!ok || !option_set_defaults(policy.options, use.options, error)) {
        free(use.policy);
        free(use.options);
        return false;
    }
    *use.policy = policy;
    config->policies[config->policy_count++] = use;
    return true;
}

bool aodv_config_add_secret(struct aodv_config *config, const char *name, const void *data,
                            size_t size, struct aodv_text *error)
{
    if (config->secret_count == AODV_MAX_SECRETS)
        return text_fail(error, "more than %d key files", AODV_MAX_SECRETS);

    struct aodv_secret_file *file = &config->secrets[config->secret_count];
    file->data = calloc(1, size + 1);
    if (!file->data)
        return text_fail(error, "out of memory");
    memcpy(file->data, data, size);
    file->size = size;
    snprintf(file->name, sizeof file->name, "%s", name);
    config->secret_count++;
    return true;
}

bool aodv_networks_add(struct aodv_networks *networks, const char *text, struct aodv_text *error)
{
    struct aodv_prefix prefix;

    if (!prefix_parse(strcasecmp(text, "default") == 0 ? "0.0.0.0/0" : text, &prefix))
        return text_fail(error, "a network must be like 192.0.2.0/24 or 2001:db8::/48, not '%.40s'",
                         text);
    for (size_t i = 0; i < networks->count; i++)
        if (prefix_equal(networks->prefixes[i], prefix))
            return true;
    if (networks->count == AODV_MAX_NETWORKS)
        return text_fail(error, "more than %d networks", AODV_MAX_NETWORKS);
    networks->prefixes[networks->count++] = prefix;
    return true;
}

bool aodv_config_set(struct aodv_config *config, const char *section, const char *key,
                     const char *value, struct aodv_text *error)
{
    const struct aodv_option *table = aodv_param_options;
    void *values = &config->params;

    if (option_name_equal(section, "defense")) {
        table = defense_options;
        values = config;
    } else if (!option_name_equal(section, "aodv")) {
        const struct aodv_policy_config *use = NULL;

        if (strncasecmp(section, POLICY_SECTION, strlen(POLICY_SECTION)) == 0)
            use = aodv_config_find_policy(config, section + strlen(POLICY_SECTION));
        if (!use)
            return text_fail(error, "[%.60s] names no policy that is in use", section);
        table = use->policy->options;
        values = use->options;
    }

    const struct aodv_option *option = option_find(table, key);
    if (!option)
        return text_fail(error, "unknown key '%.60s' in [%.60s]", key, section);
    return option_parse(option, values, value, error);
}

bool aodv_networks_overlap(const struct aodv_networks *networks, struct aodv_prefix prefix)
{
    for (size_t i = 0; i < networks->count; i++)
        if (prefixes_overlap(networks->prefixes[i], prefix))
            return true;
    return false;
}

static enum aodv_metric default_metric(const struct aodv_config *config)
{
    for (size_t i = 0; i < config->policy_count; i++)
        if (config->policies[i].policy->wants_link_cost)
            return AODV_METRIC_COST;
    return AODV_METRIC_HOPS;
}

bool aodv_config_finish(struct aodv_config *config, struct aodv_text *error)
{
    if (config->params.metric == OPTION_DERIVED)
        config->params.metric = default_metric(config);
    return params_finish(&config->params, error) &&
           order_policies(config->policies, config->policy_count, error);
}
