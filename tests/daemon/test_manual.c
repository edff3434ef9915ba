/* aodvd.conf(5) and the sample configuration cover every option, with its true default. */
#include "support.h"

#include "daemon/config/load.h"
#include "daemon/config/schema.h"
#include "policy/registry.h"

/* From a heading to the next one of its kind. The caller frees it. */
static char *read_section(const char *path, const char *mark, const char *section)
{
    char *text = read_text(path);
    char heading[80];

    snprintf(heading, sizeof heading, "%s%s]\n", mark, section);
    const char *start = strstr(text, heading);
    if (!start) {
        fail_msg("%s has no [%s]", path, section);
        return text;
    }
    const char *end = strstr(start + 1, mark);
    char *part = strndup(start, end ? (size_t)(end - start) : SIZE_MAX);
    free(text);
    return part;
}

static void check_manual(const char *section, const char *name, const char *fallback)
{
    char *text = read_section(SOURCE_DIR "/man/aodvd.conf.5.scd", "\n# [", section);
    char wanted[160];

    snprintf(wanted, sizeof wanted, "\n*%s* = ", name);
    char *entry = strstr(text, wanted);
    if (!entry) {
        fail_msg("aodvd.conf(5) lacks %s in [%s]", name, section);
    } else if (fallback && *fallback) {
        char *end = strstr(entry, "\n\n");

        if (end)
            *end = '\0';
        snprintf(wanted, sizeof wanted, "Default: %s.", fallback);
        assert_contains(entry, wanted);
    }
    free(text);
}

static void check_sample(const char *section, const char *name, const char *value)
{
    char *text = read_section(SOURCE_DIR "/conf/aodvd.conf", "\n[", section);
    char wanted[160];

    snprintf(wanted, sizeof wanted, "\n#%s = %.80s%s", name, value, *value ? "\n" : "");
    if (!strstr(text, wanted))
        fail_msg("conf/aodvd.conf lacks '#%s = %s' in [%s]", name, value, section);
    free(text);
}

static void the_daemons_keys_are_covered(void **state)
{
    (void)state;
    for (const struct config_key *key = config_keys; key->name; key++) {
        check_manual(key->section, key->name, key->fallback);
        check_sample(key->section, key->name, key->fallback);
    }
}

static void the_parameters_are_covered(void **state)
{
    struct aodv_config config;
    struct aodv_text error;

    (void)state;
    aodv_config_init(&config);
    /* The default mode runs this policy, and the default metric follows from it. */
    assert_true(aodv_config_add_policy(&config, policy_find("receipts"), &error));
    assert_true(aodv_config_finish(&config, &error));
    for (const struct aodv_option *option = aodv_param_options; option->name; option++) {
        struct aodv_text derived = option_format(option, &config.params);

        check_manual("aodv", option->name, option->fallback);
        check_sample("aodv", option->name, option->fallback ? option->fallback : derived.text);
    }
    aodv_config_free(&config);
}

static void the_policies_are_covered(void **state)
{
    (void)state;
    for (const struct aodv_policy *const *policy = builtin_policies; *policy; policy++) {
        char section[64];

        snprintf(section, sizeof section, "policy.%s", (*policy)->name);
        for (const struct aodv_option *option = (*policy)->options; option && option->name;
             option++) {
            check_manual(section, option->name, option->fallback);
            check_sample(section, option->name, option->fallback ? option->fallback : "");
        }
    }
}

/* With its keys switched on, the sample names none that does not exist. */
static void the_sample_loads(void **state)
{
    static const char *const no_files[] = {
        "defense.plugins=", "keys.mesh-key=", "keys.identity=", "keys.revoked="};
    struct settings_source source = {"aodvd.conf", no_files, COUNT(no_files)};
    char *text = read_text(SOURCE_DIR "/conf/aodvd.conf");
    struct settings settings;
    struct conf_error error;

    (void)state;
    for (char *at = text; (at = strstr(at, "\n#")); at++)
        if (at[2] >= 'a' && at[2] <= 'z')
            at[1] = ' ';
    if (!settings_parse(&settings, &source, text, strlen(text), &error))
        fail_msg("%s", error.text);
    assert_string_equal(settings.interfaces[0], "wlan0");
    settings_free(&settings);
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_daemons_keys_are_covered),
        cmocka_unit_test(the_parameters_are_covered),
        cmocka_unit_test(the_policies_are_covered),
        cmocka_unit_test(the_sample_loads),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
