#include "daemon/mesh/interface_names.h"

#include "linux/tun.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

static void add(struct interface_names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->list[i], name) == 0)
            return;
    if (names->count == AODV_MAX_INTERFACES)
        names->has_more = true;
    else
        snprintf(names->list[names->count++], IF_NAMESIZE, "%s", name);
}

static bool add_matches(struct interface_names *names, const char *pattern)
{
    struct if_nameindex *links = if_nameindex();
    bool has_matched = false;

    if (!links)
        return false;
    for (const struct if_nameindex *link = links; link->if_name; link++) {
        if (fnmatch(pattern, link->if_name, 0) == 0 && !tun_is_ours(link->if_name) &&
            strcmp(link->if_name, "lo") != 0) {
            add(names, link->if_name);
            has_matched = true;
        }
    }
    if (!has_matched)
        add(names, pattern);
    if_freenameindex(links);
    return true;
}

bool interface_names_expand(struct interface_names *names, const struct settings *settings)
{
    *names = (struct interface_names){0};
    for (size_t i = 0; i < settings->interface_count; i++) {
        if (!strpbrk(settings->interfaces[i], "*?["))
            add(names, settings->interfaces[i]);
        else if (!add_matches(names, settings->interfaces[i]))
            return false;
    }
    return true;
}
