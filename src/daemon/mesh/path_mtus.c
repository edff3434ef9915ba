#include "daemon/mesh/path_mtus.h"

#include <string.h>

#define LIFETIME (600 * AODV_SECOND) /* net.ipv4.route.mtu_expires */

static size_t find(const struct path_mtus *mtus, struct aodv_addr dest)
{
    size_t at = 0;

    while (at < mtus->count && !aodv_addr_equal(mtus->list[at].dest, dest))
        at++;
    return at;
}

static void forget(struct path_mtus *mtus, size_t at)
{
    memmove(mtus->list + at, mtus->list + at + 1, (--mtus->count - at) * sizeof *mtus->list);
}

unsigned path_mtu_of(const struct path_mtus *mtus, struct aodv_addr dest)
{
    size_t at = find(mtus, dest);

    return at < mtus->count ? mtus->list[at].mtu : 0;
}

void path_mtus_note(struct path_mtus *mtus, struct aodv_addr dest, unsigned mtu, aodv_time now)
{
    size_t at = find(mtus, dest);

    if (at < mtus->count || mtus->count == MAX_PATH_MTUS)
        forget(mtus, at < mtus->count ? at : 0);
    mtus->list[mtus->count++] = (struct path_mtu){dest, mtu, now + LIFETIME};
}

void path_mtus_expire(struct path_mtus *mtus, aodv_time now)
{
    while (path_mtus_deadline(mtus) <= now)
        forget(mtus, 0);
}

aodv_time path_mtus_deadline(const struct path_mtus *mtus)
{
    return mtus->count ? mtus->list[0].expires : AODV_NEVER;
}
