/*
 * The way in for control messages: parse, check, authenticate, acknowledge, judge,
 * and only then act.
 */
#ifndef AODVD_CORE_ENGINE_INPUT_H
#define AODVD_CORE_ENGINE_INPUT_H

#include "core/tables/neighbors.h"

void input_receive(struct aodv_node *node, const struct aodv_datagram *datagram);
/* The last two steps, from the policy with this index on, and with the doubts of those before it.
 */
void input_judge(struct aodv_node *node, struct neighbor *from, struct aodv_message *msg,
                 size_t first_policy, uint32_t doubters);

#endif
