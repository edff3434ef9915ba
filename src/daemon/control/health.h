/*
 * This node's problems, each in plain sentences that say what to do.
 */
#ifndef AODVD_DAEMON_CONTROL_HEALTH_H
#define AODVD_DAEMON_CONTROL_HEALTH_H

#include "daemon/control/context.h"
#include "daemon/support/json.h"

/* An array, with the node's own problems first. */
json_object *health_problems(const struct control_context *context);

#endif
