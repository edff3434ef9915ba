/*
 * The way in for control messages: parse, check, authenticate, acknowledge, judge,
 * and only then act.
 */
#ifndef AODVD_CORE_ENGINE_INPUT_H
#define AODVD_CORE_ENGINE_INPUT_H

#include "core/tables/neighbors.h"

/* `held` is how long a policy has kept it since it arrived. */
void input_receive(struct aodv_node *node, const struct aodv_datagram *datagram, aodv_time held);
/* See aodv_postpone(). */
bool input_postpone(const struct aodv_context *ctx, const struct aodv_message *msg,
                    aodv_time delay);

#endif
