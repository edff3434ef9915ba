#include "daemon/mesh/survey.h"

#include <errno.h>
#include <string.h>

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

struct census {
    struct survey *survey;
    struct port *const *ports;
    size_t count;
    bool has_foreign[AODV_MAX_INTERFACES]; /* the link has an address outside the mesh */
    struct link_address spare;             /* the fittest in the mesh, on any link */
};

static void keep_fitter(struct link_address *best, const struct link_address *address,
                        bool is_in_use)
{
    if (!best->link || address->grade < best->grade || (address->grade == best->grade && is_in_use))
        *best = *address;
}

static void note_address(void *user, const struct link_address *address)
{
    struct census *census = user;
    struct survey *survey = census->survey;
    bool is_in_mesh = !survey->prefix.length || prefix_has_host(survey->prefix, address->addr);

    for (size_t i = 0; i < census->count; i++) {
        if (survey->links[i].index != address->link || address->grade == ADDRESS_FLEETING)
            continue;
        if (is_in_mesh)
            keep_fitter(&survey->addresses[i], address,
                        aodv_addr_equal(census->ports[i]->address.addr, address->addr));
        census->has_foreign[i] |= !is_in_mesh;
    }
    if (!is_in_mesh || !survey->prefix.length || address->grade > ADDRESS_FLEETING)
        return;
    if (address->grade < ADDRESS_FLEETING)
        keep_fitter(&census->spare, address, false);
    if (survey->other_count < AODV_MAX_OTHER_ADDRESSES)
        survey->others[survey->other_count++] = address->addr;
    else
        survey->has_more_others = true;
}

static int take_census(struct census *census, struct rtnl *rtnl)
{
    memset(census->survey->addresses, 0, sizeof census->survey->addresses);
    return rtnl_each_address(rtnl, note_address, census);
}

/* A tunnel often has no address, or one from a transfer net. But a radio that has none yet is about
 * to get its own, and IPv6's neighbor discovery answers only for a link's own. */
static void lend_addresses(const struct census *census, enum family family)
{
    struct survey *survey = census->survey;
    struct link_address lent = survey->addresses[0].link ? survey->addresses[0] : census->spare;

    if (!lent.link)
        return;
    lent.subnet = prefix_of_host(lent.addr);
    for (size_t i = 0; i < census->count; i++)
        if (survey->links[i].index && !survey->addresses[i].link &&
            (!survey->links[i].uses_arp || (family == IPV4 && census->has_foreign[i])))
            survey->addresses[i] = lent;
}

int survey_take(struct survey *survey, struct rtnl *rtnl, struct port *const *ports, size_t count,
                struct aodv_prefix prefix)
{
    struct census census = {survey, ports, count};

    *survey = (struct survey){.prefix = prefix};

    int result = survey_links(survey, rtnl, ports, count);
    if (result == 0)
        result = take_census(&census, rtnl);
    for (size_t i = 0; i < count && result == 0 && !survey->prefix.length; i++) {
        if (survey->addresses[i].link && !prefix_is_host(survey->addresses[i].subnet)) {
            survey->prefix = survey->addresses[i].subnet;
            result = take_census(&census, rtnl);
        }
    }
    lend_addresses(&census, rtnl->family);
    return result;
}
