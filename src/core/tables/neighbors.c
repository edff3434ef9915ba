#include "core/tables/neighbors.h"

struct neighbors {
    struct aodv_table table;
};

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->neighbors->table, sizeof(struct aodv_next_hop),
                    sizeof(struct neighbor), MAX_NEIGHBORS);
}

static void stop(struct aodv_node *node)
{
    table_clear(&node->neighbors->table);
}

static void gauges(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
    visit(sink, "neighbors", (int64_t)node->neighbors->table.count);
}

const struct module neighbors_module = {MODULE_STATE(neighbors), start, stop, gauges};

struct aodv_table *neighbors_table(const struct aodv_node *node)
{
    return &node->neighbors->table;
}

bool next_hop_equal(struct aodv_next_hop a, struct aodv_next_hop b)
{
    return a.interface == b.interface && aodv_addr_equal(a.addr, b.addr);
}

struct neighbor *neighbor_find(const struct aodv_node *node, struct aodv_next_hop link)
{
    return aodv_table_get(&node->neighbors->table, &link);
}

struct neighbor *neighbor_find_addr(const struct aodv_node *node, struct aodv_addr addr)
{
    struct neighbor *best = NULL;

    for (size_t i = 0; i < node->interface_count; i++) {
        struct neighbor *neighbor =
            neighbor_find(node, (struct aodv_next_hop){addr, node->interfaces[i].id});

        if (neighbor && (!best || (best->state != NEIGHBOR_UP && neighbor->state == NEIGHBOR_UP)))
            best = neighbor;
    }
    return best;
}

bool neighbor_is_confirmed(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return !neighbor->misses &&
           node->now - neighbor->confirmed_at <= 2 * node->params->link_check_interval;
}

bool neighbor_is_next_hop(const struct neighbor *neighbor)
{
    return !LIST_EMPTY(&neighbor->routes) || neighbor->pins > 0;
}
