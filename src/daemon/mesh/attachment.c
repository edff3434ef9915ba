#include "daemon/mesh/attachment.h"

#include <net/ethernet.h>
#include <sys/param.h>

bool attachment_owns(const struct attachment *attachment, struct aodv_addr addr)
{
    for (size_t i = 0; i < attachment->count; i++)
        if (aodv_addr_equal(attachment->interfaces[i].addr, addr))
            return true;
    return addrs_have(attachment->others, attachment->other_count, addr);
}

const struct attached_link *attachment_link(const struct attachment *attachment, unsigned interface)
{
    for (size_t i = 0; i < attachment->count; i++)
        if (attachment->interfaces[i].id == interface)
            return &attachment->links[i];
    return NULL;
}

unsigned attachment_largest_mtu(const struct attachment *attachment)
{
    unsigned mtu = attachment->count ? 0 : ETHERMTU;

    for (size_t i = 0; i < attachment->count; i++)
        mtu = MAX(mtu, attachment->links[i].mtu);
    return MIN(mtu, UINT16_MAX);
}
