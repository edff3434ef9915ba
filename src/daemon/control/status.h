/*
 * The reply to `status` and `metrics`, which aodvctl(8) documents.
 */
#ifndef AODVD_DAEMON_CONTROL_STATUS_H
#define AODVD_DAEMON_CONTROL_STATUS_H

#include "daemon/control/context.h"
#include "daemon/support/json.h"

json_object *status_report(const struct control_context *context);

#endif
