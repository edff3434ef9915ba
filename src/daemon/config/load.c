#include "daemon/config/load.h"

#include "daemon/config/names.h"
#include "daemon/config/schema.h"
#include "daemon/support/clock.h"
#include "daemon/support/files.h"
#include "daemon/support/log.h"
#include "policy/registry.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define MAX_DROP_INS 64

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
    char name[CONF_MAX_LINE];
    struct aodv_text why;

    if (source->verbose)
        loader->settings->log_level = LEVEL_DEBUG;
    if (source->interface_count)
        loader->settings->interface_count = 0;
    for (size_t i = 0; i < source->interface_count; i++)
        for (const char *rest = source->interfaces[i]; (rest = conf_next_word(rest, name));)
            if (!settings_add_interface(loader->settings, name, &why))
                return conf_fail(error, NULL, "%s", why.text);
    if (!loader->settings->interface_count && source->spare_interface &&
        !settings_add_interface(loader->settings, source->spare_interface, &why))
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

static const char *main_file(const struct settings_source *source)
{
    return source->file ? source->file : DEFAULT_CONFIG_FILE;
}

/* Frees the entries. */
static bool take_entries(struct settings *settings, const struct settings_source *source,
                         struct conf_entries *entries, bool ok, struct conf_error *error)
{
    struct loader loader = {settings, source, entries};

    *settings = (struct settings){0};
    aodv_config_init(&settings->engine);
    for (size_t i = 0; ok && i < source->override_count; i++)
        ok = conf_override(entries, source->overrides[i], error);
    for (size_t i = 0; ok && i < entries->count; i++)
        ok = names_check(&entries->list[i], error);
    ok = ok && read_keys(&loader, error) && read_engine_options(&loader, error) &&
         read_arguments(&loader, error) && check_whole(&loader, error);

    conf_entries_free(entries);
    if (!ok)
        settings_free(settings);
    return ok;
}

bool settings_parse(struct settings *settings, const struct settings_source *source,
                    const char *text, size_t size, struct conf_error *error)
{
    struct conf_entries entries = {schema_is_list};

    return take_entries(settings, source, &entries,
                        conf_parse(&entries, main_file(source), text, size, error), error);
}

static bool read_file(struct conf_entries *entries, const char *path, bool may_be_absent,
                      struct conf_error *error)
{
    struct file_content content;
    struct aodv_text why;
    int result = file_read(path, CONF_MAX_SIZE, FILE_ANY, &content, &why);

    if (result < 0)
        return (result == -ENOENT && may_be_absent) || conf_fail(error, NULL, "%s", why.text);

    bool ok = conf_parse(entries, path, content.data, content.size, error);
    file_content_free(&content);
    return ok;
}

static int is_drop_in(const struct dirent *entry)
{
    return fnmatch("*.conf", entry->d_name, FNM_PERIOD) == 0;
}

/* `paths` gets the names, which must outlive the entries. */
static bool read_drop_ins(struct conf_entries *entries, const char *file, char *paths[MAX_DROP_INS],
                          struct conf_error *error)
{
    struct dirent **names = NULL;
    char folder[PATH_MAX];

    snprintf(folder, sizeof folder, "%s.d", file);

    int count = scandir(folder, &names, is_drop_in, alphasort);
    bool ok = count >= 0 || errno == ENOENT || errno == ENOTDIR ||
              conf_fail(error, NULL, "cannot read %.300s: %s", folder, strerror(errno));
    if (count > MAX_DROP_INS)
        ok = conf_fail(error, NULL, "%.300s has more than %d files", folder, MAX_DROP_INS);
    for (int i = 0; i < count; i++) {
        if (ok && asprintf(&paths[i], "%s/%s", folder, names[i]->d_name) < 0) {
            paths[i] = NULL;
            ok = conf_fail(error, NULL, "out of memory");
        }
        ok = ok && read_file(entries, paths[i], false, error);
        free(names[i]);
    }
    free(names);
    return ok;
}

bool settings_load(struct settings *settings, const struct settings_source *source,
                   struct conf_error *error)
{
    struct conf_entries entries = {schema_is_list};
    char *paths[MAX_DROP_INS] = {0};
    bool ok = read_file(&entries, main_file(source), !source->file, error) &&
              read_drop_ins(&entries, main_file(source), paths, error);

    ok = take_entries(settings, source, &entries, ok, error);
    for (size_t i = 0; i < MAX_DROP_INS; i++)
        free(paths[i]);
    return ok;
}
