#include "core/node/addresses.h"

struct addresses {
    struct local_routes local;
    struct aodv_addr others[AODV_MAX_OTHER_ADDRESSES];
    size_t other_count;
    bool uplink_has_failed;
};

const struct module addresses_module = {MODULE_STATE(addresses)};

const struct local_routes *addresses_local_routes(const struct aodv_node *node)
{
    return &node->addresses->local;
}

void addresses_set_local_routes(struct aodv_node *node, const struct aodv_prefix *routes,
                                size_t count)
{
    for (size_t i = 0; i < count; i++)
        node->addresses->local.prefixes[i] = routes[i];
    node->addresses->local.count = count;
}

void addresses_set_others(struct aodv_node *node, const struct aodv_addr *addrs, size_t count)
{
    node->addresses->other_count = MIN(count, AODV_MAX_OTHER_ADDRESSES);
    for (size_t i = 0; i < node->addresses->other_count; i++)
        node->addresses->others[i] = addrs[i];
}

bool addresses_set_uplink(struct aodv_node *node, bool works)
{
    bool changes = node->addresses->uplink_has_failed == works;

    node->addresses->uplink_has_failed = !works;
    return changes;
}

bool addresses_uplink_works(const struct aodv_node *node)
{
    return !node->addresses->uplink_has_failed;
}

bool node_owns(const struct aodv_node *node, struct aodv_addr addr)
{
    for (size_t i = 0; i < node->interface_count; i++)
        if (aodv_addr_equal(node->interfaces[i].addr, addr))
            return true;
    return addrs_have(node->addresses->others, node->addresses->other_count, addr) ||
           external_announced(node, addr);
}

bool node_may_seek(const struct aodv_node *node, struct aodv_addr addr)
{
    return node->interface_count > 0 && !node_owns(node, addr) &&
           (prefix_has_host(node->self.mesh, addr) || external_accepted(node, addr));
}

bool is_external(const struct aodv_node *node, struct aodv_addr addr)
{
    return !aodv_prefix_contains(node->self.mesh, addr);
}

static const struct aodv_prefix *longest_match(const struct aodv_prefix *list, size_t count,
                                               struct aodv_addr addr)
{
    const struct aodv_prefix *best = NULL;

    for (const struct aodv_prefix *prefix = list; prefix < list + count; prefix++)
        if (aodv_prefix_contains(*prefix, addr) && (!best || prefix->length > best->length))
            best = prefix;
    return best;
}

/* Those of the three lists that hold an address. */
struct matches {
    const struct aodv_prefix *announced, *accepted, *local;
};

static struct matches match(const struct aodv_node *node, struct aodv_addr addr)
{
    const struct aodv_config *config = &node->config;

    if (!is_external(node, addr) || !addr_is_unicast(addr))
        return (struct matches){0};
    return (struct matches){
        longest_match(config->announce.prefixes, config->announce.count, addr),
        longest_match(config->accept.prefixes, config->accept.count, addr),
        longest_match(node->addresses->local.prefixes, node->addresses->local.count, addr),
    };
}

static bool accepts(struct matches found)
{
    return found.accepted && (!found.local || found.accepted->length > found.local->length);
}

const struct aodv_prefix *external_announced(const struct aodv_node *node, struct aodv_addr addr)
{
    if (node->config.announce.count == 0 || node->addresses->uplink_has_failed)
        return NULL;

    struct matches found = match(node, addr);
    return found.local && !accepts(found) ? found.announced : NULL;
}

bool external_is_configured(const struct aodv_node *node, struct aodv_addr addr)
{
    struct matches found = match(node, addr);

    return found.announced || found.accepted;
}

uint8_t external_reach(const struct aodv_node *node, struct aodv_prefix announced,
                       struct aodv_addr addr)
{
    uint8_t widest = (uint8_t)addr_bits(addr);

    for (size_t i = 0; i < node->addresses->local.count; i++)
        if (aodv_prefix_contains(node->addresses->local.prefixes[i], addr))
            widest = MIN(widest, node->addresses->local.prefixes[i].length);
    return MAX(widest, announced.length);
}

const struct aodv_prefix *external_accepted(const struct aodv_node *node, struct aodv_addr addr)
{
    struct matches found = match(node, addr);

    return accepts(found) ? found.accepted : NULL;
}
