#include "daemon/config/names.h"

#include "daemon/config/schema.h"
#include "daemon/support/suggestion.h"
#include "policy/registry.h"

#include <string.h>

const char *names_policy_of_section(const char *section)
{
    size_t length = strlen(POLICY_SECTION);

    return strncasecmp(section, POLICY_SECTION, length) == 0 ? section + length : NULL;
}

/* The section that has this key, other than a policy's. */
static const char *home_of_key(const char *name)
{
    for (const struct config_key *key = config_keys; key->name; key++)
        if (option_name_equal(key->name, name))
            return key->section;
    return option_find(aodv_param_options, name) ? AODV_SECTION : NULL;
}

bool names_unknown_key(const struct conf_entry *entry, const struct aodv_option *options,
                       struct conf_error *error)
{
    struct suggestion suggestion = {entry->key};

    if (home_of_key(entry->key))
        return conf_fail(error, entry, "%s belongs in [%s]", entry->key, home_of_key(entry->key));
    if (!*entry->section)
        return conf_fail(error, entry, "'%.60s' comes before any [section]", entry->key);
    for (const struct config_key *key = config_keys; key->name; key++)
        if (option_name_equal(key->section, entry->section))
            suggestion_offer(&suggestion, key->name);
    for (; options && options->name; options++)
        suggestion_offer(&suggestion, options->name);
    return conf_fail(error, entry, "unknown key '%.60s' in [%.60s]%s", entry->key, entry->section,
                     suggestion_text(&suggestion).text);
}

bool names_check(const struct conf_entry *entry, struct conf_error *error)
{
    struct suggestion suggestion = {entry->section};
    struct conf_entry place = conf_section_place(entry);
    bool section_known = !*entry->section;

    if (names_policy_of_section(entry->section))
        return true;
    if (option_name_equal(entry->section, AODV_SECTION))
        return option_find(aodv_param_options, entry->key) ||
               names_unknown_key(entry, aodv_param_options, error);
    for (const struct config_key *key = config_keys; key->name; key++) {
        bool here = option_name_equal(key->section, entry->section);

        if (here && option_name_equal(key->name, entry->key))
            return true;
        section_known |= here;
        suggestion_offer(&suggestion, key->section);
    }
    if (section_known)
        return names_unknown_key(entry, NULL, error);
    if (policy_find(entry->section))
        return conf_fail(error, &place, "unknown section [%s]; did you mean '%s%s'?",
                         entry->section, POLICY_SECTION, entry->section);
    suggestion_offer(&suggestion, AODV_SECTION);
    return conf_fail(error, &place, "unknown section [%.60s]%s", entry->section,
                     suggestion_text(&suggestion).text);
}
