/*
 * Changing a route on a neighbor's word (RFC 3561 6.2). route.h names the three rules that decide.
 */
#ifndef AODVD_CORE_TABLES_ROUTE_UPDATE_H
#define AODVD_CORE_TABLES_ROUTE_UPDATE_H

#include "core/tables/routes.h"

enum learned {
    LEARNED_NOTHING,
    LEARNED_KNOWN, /* the advert is no better than the valid route in the table */
    LEARNED_ROUTE,
};

enum learned route_learn(struct aodv_node *node, const struct advert *advert);
/* Makes a neighbor the next hop of the route to itself. That needs no number, as it cannot loop. */
void route_go_direct(struct aodv_node *node, struct route *route, struct neighbor *neighbor,
                     aodv_time lifetime);
/* Alternates are other next hops for the same number, which can take over with no search. */
void route_add_alternate(struct route *route, const struct advert *advert);
bool route_use_alternate(struct aodv_node *node, struct route *route);

#endif
