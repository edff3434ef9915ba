#include "daemon/config/doubts.h"

#include "base/option.h"
#include "wire/addr.h"

#include <stdarg.h>
#include <string.h>

struct review {
    const struct settings *settings;
    void (*visit)(void *sink, const char *text);
    void *sink;
};

static AODV_PRINTF(2, 3) void doubt(const struct review *review, const char *format, ...)
{
    struct conf_error line;
    va_list args;

    va_start(args, format);
    vsnprintf(line.text, sizeof line.text, format, args);
    va_end(args);
    review->visit(review->sink, line.text);
}

static const struct aodv_policy_config *in_use(const struct aodv_config *config, const char *name)
{
    for (size_t i = 0; i < config->policy_count; i++)
        if (strcmp(config->policies[i].policy->name, name) == 0)
            return &config->policies[i];
    return NULL;
}

static bool has_file(const struct aodv_config *config, const char *key)
{
    for (size_t i = 0; i < config->secret_count; i++)
        if (strcmp(config->secrets[i].name, key) == 0)
            return true;
    return false;
}

static void review_requirement(const struct review *review, const struct aodv_policy_config *use)
{
    if (use &&
        strcmp(option_format(option_find(use->policy->options, "require"), use->options).text,
               "no") == 0)
        doubt(review,
              "require = no in [policy.%s] lets in nodes that lack the keys; set it to yes once "
              "every node has them",
              use->policy->name);
}

static void review_keys(const struct review *review)
{
    const struct aodv_config *config = &review->settings->engine;
    const struct aodv_policy_config *hmac = in_use(config, "hmac"), *sign = in_use(config, "sign");
    const char *who = hmac ? "with the mesh key" : "in range";

    if (has_file(config, "identity") && !sign)
        doubt(review,
              "[keys] has an identity, but the policy sign does not run, so any node %s can join "
              "under any address; set mode = strict",
              who);
    else if (has_file(config, "revoked") && !sign)
        doubt(review, "[keys] has revoked, but the policy sign does not run, so no node is shut "
                      "out; set mode = strict");
    if (has_file(config, "mesh-key") && !hmac && !sign)
        doubt(review, "[keys] has a mesh-key, but the policy hmac does not run, so any node in "
                      "range can join; add hmac to policies");
    if (sign && !hmac)
        doubt(review, "the policy sign runs without hmac, so recorded messages can be replayed; "
                      "add hmac to policies");
    review_requirement(review, hmac);
    review_requirement(review, sign);
}

static void review_networks(const struct review *review, const char *key,
                            const struct aodv_networks *networks)
{
    for (const struct aodv_prefix *each = networks->prefixes;
         each < networks->prefixes + networks->count; each++)
        if (!settings_route(review->settings, prefix_family(*each)))
            doubt(
                review,
                "%s = %s has no effect, as the mesh has no %s prefix; add one to prefix in [mesh]",
                key, prefix_format(*each).text, family_name(prefix_family(*each)));
}

void settings_each_doubt(const struct settings *settings,
                         void (*visit)(void *sink, const char *text), void *sink)
{
    const struct review review = {settings, visit, sink};
    const struct aodv_config *config = &settings->engine;

    if (settings->replaced_mode)
        doubt(&review,
              "mode = %s has no effect, as policies takes its place; remove one of the two",
              settings->replaced_mode);
    if (settings->literal_is_idle)
        doubt(&review, "literal = yes has no effect, as mode = %s comes from no paper; remove it",
              settings->mode);
    else if (config->literal && config->policy_count)
        doubt(&review, "literal = yes blacklists on suspicion and hearsay, and can lock out honest "
                       "nodes; use it for research only");
    review_keys(&review);
    for (size_t i = 0; i < config->policy_count; i++)
        if (settings_route(settings, IPV6) && config->policies[i].source->abi == 1)
            doubt(&review,
                  "the plugin %s was built for ABI 1, and so does not run for IPv6; build it again",
                  config->policies[i].policy->name);
    review_networks(&review, "announce", &config->announce);
    review_networks(&review, "accept", &config->accept);
    if (settings->uplink_checks.count && !config->announce.count)
        doubt(&review, "uplink-check has no effect, as the node announces nothing; set announce in "
                       "[external]");
}

static void log_doubt(void *log, const char *text)
{
    log_warning(log, "%.600s", text);
}

void settings_log_doubts(const struct settings *settings, struct log *log)
{
    settings_each_doubt(settings, log_doubt, log);
}
