/*
 * The route table (RFC 3561 6.2): finding entries, their lifetimes, and keeping the host's routes
 * in step. route_update.h changes them on a neighbor's word.
 */
#ifndef AODVD_CORE_TABLES_ROUTES_H
#define AODVD_CORE_TABLES_ROUTES_H

#include "core/tables/route.h"

extern const struct module routes_module;

const struct aodv_table *routes_table(const struct aodv_node *node);
#define FOR_EACH_ROUTE(each, node) AODV_TABLE_FOREACH(struct route, each, routes_table(node))
struct route *routes_first_external(const struct aodv_node *node);
#define FOR_EACH_EXTERNAL_ROUTE(route, node)                                                       \
    for ((route) = routes_first_external(node); (route); (route) = LIST_NEXT(route, of_external))
bool routes_any_valid(const struct aodv_node *node);

/* For an external address the longest match, valid or not, as the host's table would find it. */
struct route *route_find(const struct aodv_node *node, struct aodv_addr dest);
struct route *route_find_valid(const struct aodv_node *node, struct aodv_addr dest);
/* Finds the entry or adds an invalid one. NULL if there can be no route, or no room. */
struct route *route_obtain(struct aodv_node *node, struct aodv_addr dest);
/* The same, for the network of this length around an external address. */
struct route *route_obtain_network(struct aodv_node *node, struct aodv_addr dest, uint8_t length);
bool route_in_use(const struct aodv_node *node, const struct route *route);
/* Whether it is in use for other nodes' data. */
bool route_carries_transit(const struct aodv_node *node, const struct route *route);
/* Whether the route may be offered to others. */
bool route_is_vouched(const struct aodv_node *node, const struct route *route);
/* Whether any route or pin through the neighbor is in use. */
bool neighbor_carries_data(const struct aodv_node *node, const struct neighbor *neighbor);

/* Makes the route valid, through this neighbor, for at least `lifetime`. */
void route_set_next_hop(struct aodv_node *node, struct route *route, struct neighbor *via,
                        aodv_time lifetime);
void route_keep(struct aodv_node *node, struct route *route, aodv_time lifetime);
/* Keeps an invalid entry, and with it the number, for a while longer. */
void route_remember(struct aodv_node *node, struct route *route);
void route_delete(struct aodv_node *node, struct route *route, const char *why);
void route_invalidate(struct aodv_node *node, struct route *route, const char *why);
/*
 * This node has sent a request in the name of `dest`, with the number `seq`, as a policy may to
 * test its neighbors. Those that hear it route to `dest` through this node, which must then not
 * route there through one of them. So unless its entry is newer already, the entry becomes invalid
 * and takes the number seq + 1, which makes their routes too old to accept.
 */
void route_retract(struct aodv_node *node, struct aodv_addr dest, uint32_t seq);
void precursors_add(struct precursors *precursors, struct aodv_next_hop link);

/* The queue of lost routes that wait for a RERR. One that becomes valid again leaves it. */
void route_queue_report(struct aodv_node *node, struct route *route);
void route_cancel_report(struct aodv_node *node, struct route *route);
struct route *routes_first_unreported(const struct aodv_node *node);

/* Sets or removes all valid routes in the host. */
void routes_export(struct aodv_node *node, bool set);
/* Gives the host its routes, or takes them away, if a reload has changed whether a policy wants
 * every data packet. */
void routes_follow_policies(struct aodv_node *node);
/* For a network with no valid route: has the host send its packets to the engine if it is accepted
 * or has an entry, and forget it otherwise. */
void route_export_fallback(struct aodv_node *node, struct aodv_prefix prefix, bool in_table);
/* Deletes the routes that a new mesh prefix has put on the wrong side of it. */
void routes_drop_foreign(struct aodv_node *node);
/* Between steps: evicts entries, so that the next step has room. */
void routes_make_room(struct aodv_node *node);

#endif
