/*
 * Events for the policies, and messages that they want received anew. Both wait for the end of the
 * step, when the tables are whole and no handler holds a pointer into them.
 */
#ifndef AODVD_CORE_HOOKS_EVENT_QUEUE_H
#define AODVD_CORE_HOOKS_EVENT_QUEUE_H

#include "core/node/node.h"

extern const struct module event_queue_module;

/* Tells the host at once, and the policies at the end of the step. */
void event_report(struct aodv_node *node, const struct aodv_event *event);
/* Tells the policies alone. */
void event_queue_add(struct aodv_node *node, const struct aodv_event *event);
void event_queue_add_message(struct aodv_node *node, const struct aodv_message *msg,
                             aodv_time held);
/* Empties the queue in order. Messages go to `receive`. */
void event_queue_run(struct aodv_node *node,
                     void (*receive)(struct aodv_node *, const struct aodv_datagram *,
                                     aodv_time held));

#endif
