/*
 * The way in for control messages: parse, check, authenticate, acknowledge, judge,
 * and only then act.
 */
#ifndef AODVD_CORE_INPUT_H
#define AODVD_CORE_INPUT_H

#include "core/node.h"

void input_receive(struct aodv_node *node, const struct aodv_datagram *datagram);

#endif
