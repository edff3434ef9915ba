/*
 * Every call from the host that changes state is one step, between these two. Policies get their
 * events, and tables are trimmed, only when it ends, so a handler's pointers stay valid.
 */
#ifndef AODVD_CORE_ENGINE_STEP_H
#define AODVD_CORE_ENGINE_STEP_H

#include "core/node/node.h"

void step_begin(struct aodv_node *node, aodv_time now);
void step_end(struct aodv_node *node);

#endif
