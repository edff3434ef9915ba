/*
 * Routes that rest on a doubted reply, which a search takes when it finds nothing better.
 *
 * Such a reply may be forged, with a number far above the destination's own. Were that number
 * treated like any other, every true reply would look stale from then on. So the entry also keeps
 * the last number that it trusted, and asks for that one.
 */
#ifndef AODVD_CORE_TABLES_TRUST_H
#define AODVD_CORE_TABLES_TRUST_H

#include "core/tables/route.h"

/* Whether the advert shows that the route's number was forged, and so may lower it. */
bool advert_refutes(const struct aodv_node *node, const struct route *route,
                    const struct advert *advert);
/* Call these before the route takes an advert, and when it does not take one. */
void trust_advert_taken(const struct aodv_node *node, struct route *route,
                        const struct advert *advert);
void trust_advert_passed_over(struct route *route, const struct advert *advert);
/* The number that a request should ask for. False if there is none. */
bool route_wanted_seq(const struct route *route, bool fresher, uint32_t *seq);

#endif
