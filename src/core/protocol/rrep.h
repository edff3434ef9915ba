/*
 * Route replies: making them (RFC 3561 6.6), and taking and passing them on (6.7).
 * A reply of a type that a policy owns is flooded instead of unicast.
 */
#ifndef AODVD_CORE_PROTOCOL_RREP_H
#define AODVD_CORE_PROTOCOL_RREP_H

#include "core/tables/route.h"

void rrep_answer_as_destination(struct aodv_node *node, const struct aodv_message *rreq,
                                struct route *reverse);
void rrep_answer_from_table(struct aodv_node *node, const struct aodv_message *rreq,
                            struct route *forward, struct route *reverse);
/* `age`: how long the reply was set aside. */
void rrep_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *rrep,
                  bool doubted, aodv_time age);

#endif
