/*
 * Work that waits for the end of a step, when the tables are whole and no handler
 * holds a pointer into them: events for policies, and messages to receive anew.
 */
#ifndef AODVD_CORE_DEFERRED_H
#define AODVD_CORE_DEFERRED_H

#include "core/node.h"

void deferred_add_event(struct aodv_node *node, const struct aodv_event *event);
void deferred_add_message(struct aodv_node *node, const struct aodv_message *msg);
void deferred_run(struct aodv_node *node);
void deferred_clear(struct aodv_node *node);

#endif
