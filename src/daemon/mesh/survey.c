#include "daemon/mesh/survey.h"

#include <errno.h>

static bool is_surveyed(const struct survey *survey, unsigned link)
{
    for (size_t i = 0; i < AODV_MAX_INTERFACES; i++)
        if (survey->links[i].index == link)
            return true;
    return false;
}

static int survey_links(struct survey *survey, struct rtnl *rtnl, struct port *const *ports,
                        size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct link_info link;
        int result = rtnl_get_link(rtnl, ports[i]->name, 0, &link);

        if (result < 0 && result != -ENODEV)
            return result;
        if (!is_surveyed(survey, link.index)) /* a link can have several names */
            survey->links[i] = link;
    }
    /* A port follows its link through a rename, until another link takes the name. */
    for (size_t i = 0; i < count; i++) {
        unsigned former = ports[i]->link.index;

        if (survey->links[i].index || !former || is_surveyed(survey, former))
            continue;
        int result = rtnl_get_link(rtnl, NULL, former, &survey->links[i]);
        if (result < 0 && result != -ENODEV)
            return result;
    }
    return 0;
}

static int survey_addresses(struct survey *survey, struct rtnl *rtnl, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct link_address *address = &survey->addresses[i];

        if (!survey->links[i].index)
            continue;
        int result = rtnl_get_address(rtnl, survey->links[i].index, survey->prefix, address);
        if (result < 0 && result != -EADDRNOTAVAIL)
            return result;
        if (result == 0 && !survey->prefix.length && address->subnet.length < ADDR_BITS)
            survey->prefix = address->subnet;
    }
    return 0;
}

int survey_take(struct survey *survey, struct rtnl *rtnl, struct port *const *ports, size_t count,
                struct aodv_prefix prefix)
{
    *survey = (struct survey){.prefix = prefix};

    int result = survey_links(survey, rtnl, ports, count);
    return result < 0 ? result : survey_addresses(survey, rtnl, count);
}
