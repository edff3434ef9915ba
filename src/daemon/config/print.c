#include "daemon/config/print.h"

#include "daemon/config/schema.h"

#include <string.h>

static void print_options(const struct aodv_option *option, const void *values, bool explain,
                          FILE *out)
{
    for (; option->name; option++) {
        struct aodv_text value = option_format(option, values);
        bool derived = !option->fallback && value.text[0] == '-';

        if (explain && option->help)
            fprintf(out, "# %s\n", option->help);
        fprintf(out, derived ? "# %s: automatic\n" : "%s = %s\n", option->name, value.text);
    }
}

void settings_print(const struct settings *settings, bool explain, FILE *out)
{
    for (const struct config_key *key = config_keys; key->name; key++) {
        if (key == config_keys || strcmp(key->section, key[-1].section) != 0)
            fprintf(out, "%s[%s]\n", key == config_keys ? "" : "\n", key->section);
        key->print(settings, key, out);
    }
    fputs("\n[" AODV_SECTION "]\n", out);
    print_options(aodv_param_options, &settings->engine.params, explain, out);

    for (size_t i = 0; i < settings->engine.policy_count; i++) {
        const struct aodv_policy_config *use = &settings->engine.policies[i];
        bool described = explain && use->policy->summary;

        if (use->policy->options || described)
            fputc('\n', out);
        if (described)
            fprintf(out, "# %s: %s\n", use->policy->name, use->policy->summary);
        if (!use->policy->options)
            continue;
        fprintf(out, "[" POLICY_SECTION "%s]\n", use->policy->name);
        print_options(use->policy->options, use->options, explain, out);
    }
}
