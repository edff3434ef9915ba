/*
 * The engine's tables and events, and errors, as the JSON objects that aodvctl(8) documents.
 */
#ifndef AODVD_DAEMON_CONTROL_REPORT_H
#define AODVD_DAEMON_CONTROL_REPORT_H

#include "daemon/mesh/meshes.h"
#include "daemon/support/json.h"

json_object *report_routes(const struct meshes *meshes);
json_object *report_neighbors(const struct meshes *meshes);
json_object *report_blacklist(const struct meshes *meshes);
json_object *report_avoided(const struct meshes *meshes);
/* NULL if there is no valid route. */
json_object *report_route_to(const struct meshes *meshes, struct aodv_addr dest);
json_object *report_event(const struct aodv_event *event);
json_object *report_error(const char *format, ...) AODV_PRINTF(1, 2);

#endif
