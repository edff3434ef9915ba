#include "daemon/config/settings.h"

#include "daemon/support/text.h"
#include "linux/tun.h"

#include <string.h>

bool settings_add_interface(struct settings *settings, const char *name, struct aodv_text *error)
{
    if (!*name || strlen(name) >= IF_NAMESIZE || strpbrk(name, "/:;#,= \"'") || name[0] == '[' ||
        strcmp(name, text_escape(name).text) != 0 || strspn(name, ".") == strlen(name))
        return text_fail(error, "'%.40s' is not the name of an interface", name);
    if (tun_is_ours(name))
        return text_fail(error, "%s is the daemon's own device; name the radio's interface", name);
    for (size_t i = 0; i < settings->interface_count; i++)
        if (strcmp(settings->interfaces[i], name) == 0)
            return true;
    if (settings->interface_count == AODV_MAX_INTERFACES)
        return text_fail(error, "more than %d interfaces", AODV_MAX_INTERFACES);
    memcpy(settings->interfaces[settings->interface_count++], name, strlen(name) + 1);
    return true;
}

bool settings_require_interface(const struct settings *settings, struct conf_error *error)
{
    return settings->interface_count ||
           conf_fail(error, NULL,
                     "no interface to route on; name one, as in 'aodvd wlan0', or set "
                     "interfaces in [mesh]");
}

bool settings_route(const struct settings *settings, enum family family)
{
    return settings->prefixes[family].length ||
           (family == IPV4 && !settings->prefixes[IPV6].length);
}

void settings_free(struct settings *settings)
{
    aodv_config_free(&settings->engine);
}

const char *settings_mode(const struct settings *settings)
{
    return settings->mode ? settings->mode : "custom";
}
