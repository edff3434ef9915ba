#include "daemon/config/load.h"

#include "daemon/config/names.h"
#include "daemon/config/schema.h"
#include "daemon/support/clock.h"
#include "daemon/support/files.h"
#include "daemon/support/log.h"
#include "policy/registry.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Values */

static bool read_keys(struct loader *loader, struct conf_error *error)
{
    struct aodv_text why;

    for (const struct config_key *key = config_keys; key->name; key++) {
        loader->entry = conf_find(loader->entries, key->section, key->name);
        if (!key->parse(loader, key, loader->entry ? loader->entry->value : key->fallback, &why))
            return conf_fail(error, loader->entry, "%s", why.text);
    }
    return true;
}

static bool read_option(const struct conf_entry *entry, const struct aodv_option *options,
                        void *values, struct conf_error *error)
{
    const struct aodv_option *option = option_find(options, entry->key);
    char plain[CONF_MAX_LINE];
    struct aodv_text why;

    if (!option)
        return names_unknown_key(entry, options, error);
    return option_parse(option, values, conf_unquote(entry->value, plain), &why) ||
           conf_fail(error, entry, "%s", why.text);
}

/* The options of a policy that is not in use are checked, and then forgotten. */
static bool read_policy_option(struct settings *settings, const struct conf_entry *entry,
                               struct conf_error *error)
{
    const char *name = names_policy_of_section(entry->section);
    const struct aodv_policy_config *use = aodv_config_find_policy(&settings->engine, name);
    struct conf_entry place = conf_section_place(entry);
    struct aodv_text why;

    if (use)
        return read_option(entry, use->policy->options, use->options, error);
    if (policy_missing_library(name))
        return true;

    const struct aodv_policy *policy = schema_find_policy(settings, name, &why);
    if (!policy)
        return conf_fail(error, &place, "%s", why.text);
    void *scratch = calloc(1, policy->options_size + 1);
    bool ok = scratch ? read_option(entry, policy->options, scratch, error)
                      : conf_fail(error, entry, "out of memory");
    free(scratch);
    return ok;
}

static bool read_engine_options(const struct loader *loader, struct conf_error *error)
{
    struct settings *settings = loader->settings;

    for (size_t i = 0; i < loader->entries->count; i++) {
        const struct conf_entry *entry = &loader->entries->list[i];

        if (option_name_equal(entry->section, AODV_SECTION) &&
            !read_option(entry, aodv_param_options, &settings->engine.params, error))
            return false;
        if (names_policy_of_section(entry->section) && !read_policy_option(settings, entry, error))
            return false;
    }
    return true;
}

static bool read_arguments(const struct loader *loader, struct conf_error *error)
{
    const struct settings_source *source = loader->source;
    struct aodv_text why;

    if (source->verbose)
        loader->settings->log_level = LEVEL_DEBUG;
    if (source->interface_count)
        loader->settings->interface_count = 0;
    for (size_t i = 0; i < source->interface_count; i++)
        if (!settings_add_interface(loader->settings, source->interfaces[i], &why))
            return conf_fail(error, NULL, "%s", why.text);
    return true;
}

/* The whole */

static void no_random(void *user, void *bytes, size_t size)
{
    (void)user;
    memset(bytes, 0x5a, size);
}

/* When the engine or a policy refuses the configuration as a whole, its message has no line number.
 * Point at the first key that the message names, or else at the key that chose the policies. */
static const struct conf_entry *blame(const struct conf_entries *entries, const char *message)
{
    const struct conf_entry *best = NULL;
    const char *best_at = NULL;

    for (size_t i = 0; i < entries->count; i++) {
        const char *at = strcasestr(message, entries->list[i].key);

        if (at && (!best || at < best_at)) {
            best = &entries->list[i];
            best_at = at;
        }
    }
    if (!best)
        best = conf_find(entries, "defense", "policies");
    if (!best)
        best = conf_find(entries, "defense", "mode");
    return best ? best : conf_find(entries, "defense", "plugins");
}

/* Makes an engine that never runs, which gives each policy the chance to refuse. */
static bool check_whole(const struct loader *loader, struct conf_error *error)
{
    static const struct aodv_host host = {.random = no_random};
    struct aodv_config *config = &loader->settings->engine;
    struct aodv_text why;
    bool ok = aodv_config_finish(config, &why);

    for (enum family family = 0; ok && family < FAMILIES; family++) {
        struct aodv_config view;

        if (!settings_route(loader->settings, family))
            continue;
        aodv_config_view(&view, config, family);

        struct aodv_node *node = aodv_node_new(&view, &host, NULL, 0, clock_now(), &why);
        ok = node;
        aodv_node_free(node);
    }
    return ok || conf_fail(error, blame(loader->entries, why.text), "%s", why.text);
}

bool settings_parse(struct settings *settings, const struct settings_source *source,
                    const char *text, size_t size, struct conf_error *error)
{
    struct conf_entries entries = {0};
    struct loader loader = {settings, source, &entries};
    bool ok =
        conf_parse(&entries, source->file ? source->file : DEFAULT_CONFIG_FILE, text, size, error);

    *settings = (struct settings){0};
    aodv_config_init(&settings->engine);
    for (size_t i = 0; ok && i < source->override_count; i++)
        ok = conf_override(&entries, source->overrides[i], error);
    for (size_t i = 0; ok && i < entries.count; i++)
        ok = names_check(&entries.list[i], error);
    ok = ok && read_keys(&loader, error) && read_engine_options(&loader, error) &&
         read_arguments(&loader, error) && check_whole(&loader, error);

    conf_entries_free(&entries);
    if (!ok)
        settings_free(settings);
    return ok;
}

bool settings_load(struct settings *settings, const struct settings_source *source,
                   struct conf_error *error)
{
    struct file_content content;
    struct aodv_text why;
    int result = file_read(source->file ? source->file : DEFAULT_CONFIG_FILE, CONF_MAX_SIZE,
                           FILE_ANY, &content, &why);

    if (result == -ENOENT && !source->file)
        return settings_parse(settings, source, "", 0, error);
    if (result < 0)
        return conf_fail(error, NULL, "%s", why.text);

    bool ok = settings_parse(settings, source, content.data, content.size, error);
    file_content_free(&content);
    return ok;
}
