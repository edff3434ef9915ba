/* The operator's commands. */
#include "core/engine/engine.h"
#include "core/engine/step.h"
#include "core/engine/trace.h"
#include "core/link/liveness.h"
#include "core/node/addresses.h"
#include "core/protocol/discovery.h"
#include "core/tables/blacklist.h"
#include "core/tables/routes.h"

bool aodv_node_discover(struct aodv_node *node, struct aodv_addr dest, aodv_time now,
                        struct aodv_text *error)
{
    if (node->interface_count == 0)
        return text_fail(error, "no interface is up");
    if (node_owns(node, dest))
        return text_fail(error, "%s is this node's own address", AODV_ADDR_TEXT(dest));
    if (!node_may_seek(node, dest))
        return text_fail(error, "%s is neither a node's address in %s nor in an accepted network",
                         AODV_ADDR_TEXT(dest), prefix_format(node->self.mesh).text);
    step_begin(node, now);

    bool started = route_find_valid(node, dest) ? discovery_refresh(node, dest)
                                                : discovery_start(node, dest, 0);
    step_end(node);
    return started || text_fail(error, "out of memory");
}

bool aodv_node_blacklist_add(struct aodv_node *node, struct aodv_addr addr, aodv_time period,
                             aodv_time now, struct aodv_text *error)
{
    if (!addr_is_unicast(addr))
        return text_fail(error, "%s is not the address of a node", AODV_ADDR_TEXT(addr));
    if (node_owns(node, addr))
        return text_fail(error, "%s is this node's own address", AODV_ADDR_TEXT(addr));
    if (period <= 0)
        return text_fail(error, "the duration must be more than 0");
    step_begin(node, now);

    bool added = blacklist_add(node, addr, period);
    if (added)
        link_lose_all(node, addr, "blacklisted");
    step_end(node);
    return added || text_fail(error, "the blacklist is full (%d entries)", MAX_BLACKLIST);
}

bool aodv_node_blacklist_remove(struct aodv_node *node, struct aodv_addr addr, aodv_time now)
{
    if (!blacklist_contains(node, addr))
        return false;
    step_begin(node, now);
    blacklist_remove(node, addr);
    step_end(node);
    return true;
}

void aodv_node_trace(struct aodv_node *node, struct aodv_addr dest, enum trace_round round,
                     uint32_t nonce, aodv_time now)
{
    if (node->interface_count == 0)
        return;
    step_begin(node, now);
    trace_begin(node, dest, round, nonce);
    step_end(node);
}
