/* Turns a node's spec into its config. */
#include "sim.h"

#include "fixed_keys.h"
#include "policy/registry.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(bool ok, const char *word, const struct aodv_text *error)
{
    if (ok)
        return;
    fprintf(stderr, "spec '%s': %s\n", word, error->text);
    abort();
}

static const struct aodv_policy *load_adversary(const char *name, struct aodv_text *error)
{
    char path[512];

    snprintf(path, sizeof path, "%s/%s.so", ADVERSARY_DIR, name);

    void *library = dlopen(path, RTLD_NOW);
    if (!library)
        text_fail(error, "%s", dlerror());
    return library ? dlsym(library, "aodv_plugin") : NULL;
}

static bool apply_setting(struct aodv_config *config, char *word, struct aodv_text *error)
{
    char *value = strchr(word, '=');

    *value++ = '\0';

    char *key = strrchr(word, '.');
    if (!key)
        return text_fail(error, "no section");
    *key++ = '\0';
    return aodv_config_set(config, word, key, value, error);
}

/* Specs are written for IPv4. */
static const char *network(const char *ipv4)
{
    return sim_family() == IPV4 ? ipv4 : strcmp(ipv4, "0.0.0.0/0") == 0 ? "::/0" : "2001:db8::/44";
}

static bool apply(struct sim_node *node, char *word, struct aodv_text *error)
{
    const struct mode *mode = mode_find(word);
    const struct aodv_policy *policy = policy_find(word);

    if (strncmp(word, "key=", strlen("key=")) == 0)
        return give_mesh_key(&node->config, (int)strtol(word + strlen("key="), NULL, 10), error);
    if (strncmp(word, "revoke=", strlen("revoke=")) == 0)
        return give_revocation(&node->config, (int)strtol(word + strlen("revoke="), NULL, 10),
                               error);
    if (strncmp(word, "accept=", strlen("accept=")) == 0)
        return aodv_networks_add(&node->config.accept, network(word + strlen("accept=")), error);
    if (strncmp(word, "announce=", strlen("announce=")) == 0)
        return aodv_networks_add(&node->config.announce, network(word + strlen("announce=")),
                                 error);
    if (strchr(word, '='))
        return apply_setting(&node->config, word, error);
    if (mode) {
        for (const char *const *name = mode->policies; *name; name++)
            if (!aodv_config_add_policy(&node->config, policy_find(*name), error))
                return false;
        return true;
    }
    if (!policy) {
        node->adversary = true;
        policy = load_adversary(word, error);
    }
    return policy && aodv_config_add_policy(&node->config, policy, error);
}

void sim_configure(struct sim *sim, int index, const char *spec)
{
    struct sim_node *node = &sim->nodes[index];
    struct aodv_text error = {""};
    char words[512];
    char *rest = words;

    snprintf(words, sizeof words, "%s", spec);
    aodv_config_free(&node->config);
    aodv_config_init(&node->config);
    node->config.family = sim_family();
    node->adversary = false;
    for (char *word; (word = strtok_r(rest, " ", &rest));)
        require(apply(node, word, &error), word, &error);
    if (aodv_config_find_policy(&node->config, "hmac") ||
        aodv_config_find_policy(&node->config, "sign"))
        require(give_identity(&node->config, index, sim_addr(index), &error), spec, &error);
    require(aodv_config_finish(&node->config, &error), spec, &error);
    if (node->engine)
        require(aodv_node_configure(node->engine, &node->config, sim->now, &error), spec, &error);
}
