#include "daemon/mesh/attachment.h"

bool attachment_owns(const struct attachment *attachment, struct aodv_addr addr)
{
    for (size_t i = 0; i < attachment->count; i++)
        if (aodv_addr_equal(attachment->interfaces[i].addr, addr))
            return true;
    return false;
}

struct aodv_addr subnet_broadcast(struct aodv_prefix subnet)
{
    if (subnet.length >= ADDR_BITS - 1)
        return ADDR_NONE;
    return addr_from_ipv4(addr_to_ipv4(subnet.addr) | UINT32_MAX >> subnet.length);
}
