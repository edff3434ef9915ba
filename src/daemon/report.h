/*
 * What the daemon knows, as the JSON objects that aodvctl(8) documents.
 */
#ifndef AODVD_DAEMON_REPORT_H
#define AODVD_DAEMON_REPORT_H

#include "core/engine/engine.h"
#include "daemon/support/json.h"

struct daemon;

json_object *report_status(struct daemon *daemon);
json_object *report_routes(struct daemon *daemon);
json_object *report_neighbors(struct daemon *daemon);
json_object *report_blacklist(struct daemon *daemon);
/* NULL if there is no valid route. */
json_object *report_route_to(struct daemon *daemon, struct aodv_addr dest);
json_object *report_event(const struct aodv_event *event);
json_object *report_error(const char *format, ...) AODV_PRINTF(1, 2);

#endif
