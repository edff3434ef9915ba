#include "daemon/config/schema.h"

#include "daemon/config/plugin.h"
#include "daemon/support/files.h"
#include "daemon/support/log.h"
#include "daemon/support/suggestion.h"
#include "daemon/support/text.h"
#include "policy/registry.h"
#include "wire/addr.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_MESH_KEYS 4
#define MAX_KEY_FILE ((size_t)256 << 10)

static const char *const broadcast_names[] = {"subnet", "limited", NULL};

/* Kinds of value */

static bool parse_choice(const struct config_key *key, const char *const *choices,
                         const char *value, int64_t *field, struct aodv_text *error)
{
    struct aodv_option option = {key->name, AODV_OPTION_CHOICE, .choices = choices};
    char plain[CONF_MAX_LINE];

    return option_parse(&option, field, conf_unquote(value, plain), error);
}

/* A relative path in the config file starts from that file's folder. */
static bool resolve_path(const struct loader *loader, const struct config_key *key,
                         const char *name, char *path, size_t room, struct aodv_text *error)
{
    bool in_file = loader->entry && loader->entry->line;
    const char *file = in_file && name[0] != '/' ? loader->entry->origin : "";
    const char *slash = strrchr(file, '/');
    int folder_length = slash ? (int)(slash - file) + 1 : 0;

    if (!*name)
        return text_fail(error, "%s needs a path", key->name);
    return snprintf(path, room, "%.*s%s", folder_length, file, name) < (int)room ||
           text_fail(error, "%s must be a path of at most %zu characters", key->name, room - 1);
}

static void print_text(const struct config_key *key, const char *value, FILE *out)
{
    const char *quote = strpbrk(value, " #;") ? "\"" : "";

    fprintf(out, "%s = %s%s%s\n", key->name, quote, text_escape(value).text, quote);
}

/* Lists of names, unlike lists of paths, may also be quoted as a whole. */
static bool each_name(const struct loader *loader, const char *value,
                      bool (*add)(struct settings *, const char *, struct aodv_text *),
                      struct aodv_text *error)
{
    char plain[CONF_MAX_LINE], word[CONF_MAX_LINE];

    for (const char *rest = conf_unquote(value, plain); (rest = conf_next_word(rest, word));)
        if (!add(loader->settings, word, error))
            return false;
    return true;
}

static bool may_read_files(const struct loader *loader, struct aodv_text *error)
{
    return !loader->source->no_files || text_fail(error, "no other file may be read");
}

/* [mesh] */

static bool parse_interfaces(const struct loader *loader, const struct config_key *key,
                             const char *value, struct aodv_text *error)
{
    (void)key;
    return each_name(loader, value, settings_add_interface, error);
}

static void print_interfaces(const struct settings *settings, const struct config_key *key,
                             FILE *out)
{
    fprintf(out, "%s =", key->name);
    for (size_t i = 0; i < settings->interface_count; i++)
        fprintf(out, " %s", settings->interfaces[i]);
    fputc('\n', out);
}

static bool add_prefix(struct settings *settings, const char *text, struct aodv_text *error)
{
    struct aodv_prefix prefix;

    if (!prefix_parse(text, &prefix))
        return text_fail(error, "prefix must be like 10.66.0.0/24 or fd66::/64, not '%.50s'", text);
    if (!addr_is_unicast(prefix.addr) || prefix_is_host(prefix))
        return text_fail(
            error, "prefix must be a unicast network with room for two nodes, not '%.50s'", text);

    struct aodv_prefix *slot = &settings->prefixes[prefix_family(prefix)];
    if (slot->length && !prefix_equal(*slot, prefix))
        return text_fail(error, "prefix takes one network of each family, and %s is a second of %s",
                         prefix_format(prefix).text, family_name(prefix_family(prefix)));
    *slot = prefix;
    return true;
}

static bool parse_prefix(const struct loader *loader, const struct config_key *key,
                         const char *value, struct aodv_text *error)
{
    (void)key;
    return each_name(loader, value, add_prefix, error);
}

static void print_prefix(const struct settings *settings, const struct config_key *key, FILE *out)
{
    if (!settings->prefixes[IPV4].length && !settings->prefixes[IPV6].length) {
        fprintf(out, "# %s: the subnet of the first interface\n", key->name);
        return;
    }
    fprintf(out, "%s =", key->name);
    for (enum family family = 0; family < FAMILIES; family++)
        if (settings->prefixes[family].length)
            fprintf(out, " %s", prefix_format(settings->prefixes[family]).text);
    fputc('\n', out);
}

static bool add_address(const struct settings *settings, struct addresses_setting *addresses,
                        const char *text, struct aodv_text *error)
{
    struct aodv_addr addr;

    if (!addr_parse(text, &addr) || !addr_is_unicast(addr))
        return text_fail(error, "'%.50s' is not the address of a host, like 10.66.0.7", text);
    if (!settings_route(settings, addr_family(addr)))
        return text_fail(error, "%s is an %s address, and the mesh has no such prefix", text,
                         family_name(addr_family(addr)));
    if (addrs_have(addresses->list, addresses->count, addr))
        return true;
    if (addresses->count == MAX_ADDRESSES)
        return text_fail(error, "more than %d addresses", MAX_ADDRESSES);
    addresses->list[addresses->count++] = addr;
    return true;
}

static void print_addresses(const struct addresses_setting *addresses, const struct config_key *key,
                            FILE *out)
{
    fprintf(out, "%s =", key->name);
    for (size_t i = 0; i < addresses->count; i++)
        fprintf(out, " %s", AODV_ADDR_TEXT(addresses->list[i]));
    fputc('\n', out);
}

static bool add_peer(struct settings *settings, const char *text, struct aodv_text *error)
{
    return add_address(settings, &settings->peers, text, error);
}

static bool parse_peers(const struct loader *loader, const struct config_key *key,
                        const char *value, struct aodv_text *error)
{
    (void)key;
    return each_name(loader, value, add_peer, error);
}

static void print_peers(const struct settings *settings, const struct config_key *key, FILE *out)
{
    print_addresses(&settings->peers, key, out);
}

static bool parse_broadcast(const struct loader *loader, const struct config_key *key,
                            const char *value, struct aodv_text *error)
{
    return parse_choice(key, broadcast_names, value, &loader->settings->broadcast, error);
}

static void print_broadcast(const struct settings *settings, const struct config_key *key,
                            FILE *out)
{
    print_text(key, broadcast_names[settings->broadcast], out);
}

static bool parse_speed(const struct loader *loader, const struct config_key *key,
                        const char *value, struct aodv_text *error)
{
    char plain[CONF_MAX_LINE];

    return speed_parse(conf_unquote(value, plain), &loader->settings->speed) ||
           text_fail(error, "%s must be meters per second from 0 to %d, like 1.5, not '%.40s'",
                     key->name, MAX_SPEED, value);
}

static void print_speed(const struct settings *settings, const struct config_key *key, FILE *out)
{
    fprintf(out, "%s = %.10g\n", key->name, settings->speed);
}

/* [daemon] */

static bool parse_socket(const struct loader *loader, const struct config_key *key,
                         const char *value, struct aodv_text *error)
{
    struct aodv_text own = namespace_socket();
    char plain[CONF_MAX_LINE];

    if (!loader->entry && loader->source->is_detached)
        value = own.text;
    return resolve_path(loader, key, conf_unquote(value, plain), loader->settings->control_socket,
                        sizeof loader->settings->control_socket, error);
}

static void print_socket(const struct settings *settings, const struct config_key *key, FILE *out)
{
    print_text(key, settings->control_socket, out);
}

static bool parse_state_dir(const struct loader *loader, const struct config_key *key,
                            const char *value, struct aodv_text *error)
{
    struct aodv_text own = namespace_state_dir();
    char plain[CONF_MAX_LINE];

    if (!loader->entry && loader->source->is_detached)
        value = own.text;
    return resolve_path(loader, key, conf_unquote(value, plain), loader->settings->state_dir,
                        sizeof loader->settings->state_dir, error);
}

static void print_state_dir(const struct settings *settings, const struct config_key *key,
                            FILE *out)
{
    print_text(key, settings->state_dir, out);
}

static bool parse_log_level(const struct loader *loader, const struct config_key *key,
                            const char *value, struct aodv_text *error)
{
    return parse_choice(key, log_level_names, value, &loader->settings->log_level, error);
}

static void print_log_level(const struct settings *settings, const struct config_key *key,
                            FILE *out)
{
    print_text(key, log_level_names[settings->log_level], out);
}

/* [defense] */

const struct aodv_policy *schema_find_policy(struct settings *settings, const char *name,
                                             struct aodv_text *error)
{
    const struct aodv_policy_config *use = aodv_config_find_policy(&settings->engine, name);
    struct suggestion suggestion = {name};

    if (use)
        return use->source;
    for (const struct aodv_policy *const *policy = builtin_policies; *policy; policy++) {
        if (option_name_equal((*policy)->name, name))
            return *policy;
        suggestion_offer(&suggestion, (*policy)->name);
    }
    for (size_t i = 0; i < settings->engine.policy_count; i++)
        suggestion_offer(&suggestion, settings->engine.policies[i].policy->name);

    if (policy_missing_library(name))
        text_fail(error, "policy %s needs %s, and this aodvd was built without it", name,
                  policy_missing_library(name));
    else if (mode_find(name))
        text_fail(error, "%s is a mode, not a policy; write 'mode = %s'", name, name);
    else
        text_fail(error, "unknown policy '%.60s'%s", name, suggestion_text(&suggestion).text);
    return NULL;
}

static bool add_policy(struct settings *settings, const char *name, struct aodv_text *error)
{
    const struct aodv_policy *policy = schema_find_policy(settings, name, error);

    return policy && aodv_config_add_policy(&settings->engine, policy, error);
}

static bool parse_plugins(const struct loader *loader, const struct config_key *key,
                          const char *value, struct aodv_text *error)
{
    char word[CONF_MAX_LINE], path[PATH_MAX];

    while ((value = conf_next_word(value, word))) {
        if (!may_read_files(loader, error) ||
            !resolve_path(loader, key, word, path, sizeof path, error))
            return false;

        const struct aodv_policy *policy = plugin_load(path, error);
        if (!policy || !aodv_config_add_policy(&loader->settings->engine, policy, error))
            return false;
        if (policy_find(policy->name))
            return text_fail(error, "%s has the name of the built-in policy %s", path,
                             policy->name);
    }
    return true;
}

static void print_plugins(const struct settings *settings, const struct config_key *key, FILE *out)
{
    for (size_t i = 0; i < settings->engine.policy_count; i++) {
        const char *name = settings->engine.policies[i].policy->name;

        if (!policy_find(name))
            fprintf(out, "# %s: %s\n", key->name, text_escape(name).text);
    }
}

/* A list in `policies` is used in place of the mode's. The exception is a list in the file with a
 * mode from -o, because the command line always wins over the file. */
static bool list_replaces_mode(const struct loader *loader)
{
    const struct conf_entry *list = conf_find(loader->entries, "defense", "policies");
    const struct conf_entry *mode = conf_find(loader->entries, "defense", "mode");
    char plain[CONF_MAX_LINE], word[CONF_MAX_LINE];

    return list && conf_next_word(conf_unquote(list->value, plain), word) &&
           !(list->line && mode && !mode->line);
}

static bool parse_mode(const struct loader *loader, const struct config_key *key, const char *value,
                       struct aodv_text *error)
{
    char plain[CONF_MAX_LINE], names[200] = "";
    struct suggestion suggestion = {conf_unquote(value, plain)};
    const struct mode *mode = mode_find(suggestion.typed);

    if (!mode) {
        for (mode = modes; mode->name; mode++) {
            size_t used = strlen(names);

            suggestion_offer(&suggestion, mode->name);
            snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "; use ", mode->name);
        }
        return text_fail(error, "unknown %s '%.40s'%s", key->name, suggestion.typed,
                         suggestion.best ? suggestion_text(&suggestion).text : names);
    }
    if (list_replaces_mode(loader)) {
        loader->settings->replaced_mode = loader->entry ? mode->name : NULL;
        return true;
    }
    loader->settings->mode = mode->name;
    for (const char *const *name = mode->policies; *name; name++)
        if (!add_policy(loader->settings, *name, error))
            return false;
    return true;
}

static void print_mode(const struct settings *settings, const struct config_key *key, FILE *out)
{
    if (settings->mode)
        print_text(key, settings->mode, out);
}

static bool parse_policies(const struct loader *loader, const struct config_key *key,
                           const char *value, struct aodv_text *error)
{
    (void)key;
    return !list_replaces_mode(loader) || each_name(loader, value, add_policy, error);
}

static void print_policies(const struct settings *settings, const struct config_key *key, FILE *out)
{
    if (!settings->engine.policy_count)
        return;
    fprintf(out, settings->mode ? "# %s:" : "%s =", key->name);
    for (size_t i = 0; i < settings->engine.policy_count; i++)
        fprintf(out, " %s", text_escape(settings->engine.policies[i].policy->name).text);
    fputc('\n', out);
}

static bool parse_literal(const struct loader *loader, const struct config_key *key,
                          const char *value, struct aodv_text *error)
{
    struct settings *settings = loader->settings;
    char plain[CONF_MAX_LINE];

    if (!aodv_config_set(&settings->engine, key->section, key->name, conf_unquote(value, plain),
                         error))
        return false;
    settings->literal_is_idle =
        settings->engine.literal && settings->mode && mode_find(settings->mode)->has_no_paper;
    settings->engine.literal &= !settings->literal_is_idle;
    return true;
}

static void print_literal(const struct settings *settings, const struct config_key *key, FILE *out)
{
    print_text(key, settings->engine.literal ? "yes" : "no", out);
}

/* [keys] */

/* A bare name may also be one of the service's credentials: see systemd.exec(5). */
static bool find_credential(const char *name, char path[PATH_MAX])
{
    const char *folder = getenv("CREDENTIALS_DIRECTORY");

    return folder && !strchr(name, '/') &&
           snprintf(path, PATH_MAX, "%s/%s", folder, name) < PATH_MAX && access(path, F_OK) == 0;
}

static bool add_key_file(const struct loader *loader, const struct config_key *key,
                         const char *name, enum file_trust trust, struct aodv_text *error)
{
    struct file_content content;
    char path[PATH_MAX];

    if (!may_read_files(loader, error) ||
        !(find_credential(name, path) || resolve_path(loader, key, name, path, PATH_MAX, error)) ||
        file_read(path, MAX_KEY_FILE, trust, &content, error) < 0)
        return false;

    bool ok = content.size == 0 && trust == FILE_SECRET
                  ? text_fail(error, "%s is empty", path)
                  : aodv_config_add_secret(&loader->settings->engine, key->name, content.data,
                                           content.size, error);
    file_content_free(&content);
    return ok;
}

static bool parse_mesh_keys(const struct loader *loader, const struct config_key *key,
                            const char *value, struct aodv_text *error)
{
    char word[CONF_MAX_LINE];

    for (int count = 0; (value = conf_next_word(value, word)); count++) {
        if (count == MAX_MESH_KEYS)
            return text_fail(error, "%s takes at most %d files", key->name, MAX_MESH_KEYS);
        if (!add_key_file(loader, key, word, FILE_SECRET, error))
            return false;
    }
    return true;
}

static bool parse_identity(const struct loader *loader, const struct config_key *key,
                           const char *value, struct aodv_text *error)
{
    char plain[CONF_MAX_LINE];

    value = conf_unquote(value, plain);
    return !*value || add_key_file(loader, key, value, FILE_SECRET, error);
}

static bool parse_revoked(const struct loader *loader, const struct config_key *key,
                          const char *value, struct aodv_text *error)
{
    char plain[CONF_MAX_LINE];

    value = conf_unquote(value, plain);
    return !*value || add_key_file(loader, key, value, FILE_GUARDED, error);
}

static void print_key_files(const struct settings *settings, const struct config_key *key,
                            FILE *out)
{
    size_t count = 0;

    for (size_t i = 0; i < settings->engine.secret_count; i++)
        count += strcmp(settings->engine.secrets[i].name, key->name) == 0;
    fprintf(out, "# %s: %zu file%s\n", key->name, count, count == 1 ? "" : "s");
}

/* [external] */

static bool add_announced(struct settings *settings, const char *text, struct aodv_text *error)
{
    return aodv_networks_add(&settings->engine.announce, text, error);
}

static bool add_accepted(struct settings *settings, const char *text, struct aodv_text *error)
{
    return aodv_networks_add(&settings->engine.accept, text, error);
}

static bool is_announce(const struct config_key *key)
{
    return strcmp(key->name, "announce") == 0;
}

static bool parse_networks(const struct loader *loader, const struct config_key *key,
                           const char *value, struct aodv_text *error)
{
    return each_name(loader, value, is_announce(key) ? add_announced : add_accepted, error);
}

static void print_networks(const struct settings *settings, const struct config_key *key, FILE *out)
{
    const struct aodv_networks *networks =
        is_announce(key) ? &settings->engine.announce : &settings->engine.accept;

    fprintf(out, "%s =", key->name);
    for (size_t i = 0; i < networks->count; i++)
        fprintf(out, " %s", prefix_format(networks->prefixes[i]).text);
    fputc('\n', out);
}

static bool add_uplink_check(struct settings *settings, const char *text, struct aodv_text *error)
{
    return add_address(settings, &settings->uplink_checks, text, error);
}

static bool parse_uplink_checks(const struct loader *loader, const struct config_key *key,
                                const char *value, struct aodv_text *error)
{
    (void)key;
    return each_name(loader, value, add_uplink_check, error);
}

static void print_uplink_checks(const struct settings *settings, const struct config_key *key,
                                FILE *out)
{
    print_addresses(&settings->uplink_checks, key, out);
}

const struct config_key config_keys[] = {
    {"mesh", "interfaces", "", "The interfaces to route on", parse_interfaces, print_interfaces,
     .is_list = true},
    {"mesh", "prefix", "", "The addresses of the mesh", parse_prefix, print_prefix,
     .is_list = true},
    {"mesh", "peers", "", "Neighbors on links that carry no broadcast", parse_peers, print_peers,
     .is_list = true},
    {"mesh", "broadcast", "subnet", "Where broadcasts are sent", parse_broadcast, print_broadcast},
    {"mesh", "speed", "0", "How fast this node moves, in m/s", parse_speed, print_speed},
    {"daemon", "control-socket", DEFAULT_CONTROL_SOCKET, "Where aodvctl connects", parse_socket,
     print_socket},
    {"daemon", "state-dir", DEFAULT_STATE_DIR, "Where the sequence number is kept", parse_state_dir,
     print_state_dir},
    {"daemon", "log-level", "info", "How much is logged", parse_log_level, print_log_level},
    {"defense", "plugins", "", "Shared objects with more policies", parse_plugins, print_plugins,
     .is_list = true},
    {"defense", "mode", DEFAULT_MODE, "A named list of policies", parse_mode, print_mode},
    {"defense", "policies", "", "A list in place of the mode's", parse_policies, print_policies,
     .is_list = true},
    {"defense", "literal", "no", "Run a published mode as its paper has it", parse_literal,
     print_literal},
    {"keys", "mesh-key", "", "Files with the mesh's keys", parse_mesh_keys, print_key_files,
     .is_list = true},
    {"keys", "identity", "", "The file with this node's identity", parse_identity, print_key_files},
    {"keys", "revoked", "", "The file of revoked identities", parse_revoked, print_key_files},
    {"external", "announce", "", "Networks behind this node", parse_networks, print_networks,
     .is_list = true},
    {"external", "accept", "", "Networks that it may reach through others", parse_networks,
     print_networks, .is_list = true},
    {"external", "uplink-check", "", "Hosts of which one must answer, for it to announce",
     parse_uplink_checks, print_uplink_checks, .is_list = true},
    {NULL},
};

bool schema_is_list(const char *section, const char *key)
{
    for (const struct config_key *known = config_keys; known->name; known++)
        if (option_name_equal(known->section, section) && option_name_equal(known->name, key))
            return known->is_list;
    return false;
}
