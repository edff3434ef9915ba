/*
 * Follows a discovery that a client has asked for, and gathers the reply to `discover`.
 */
#ifndef AODVD_DAEMON_CONTROL_DISCOVERY_REPORT_H
#define AODVD_DAEMON_CONTROL_DISCOVERY_REPORT_H

#include "daemon/mesh/meshes.h"
#include "daemon/support/json.h"

/* Zeroed before its first use. */
struct discovery_report {
    struct aodv_addr dest;
    aodv_time asked, ended; /* `ended` is 0 while the discovery runs */
    json_object *replies;
};

void discovery_report_begin(struct discovery_report *report, struct aodv_addr dest, aodv_time now);
/* Takes any event, and returns true for the one that ends the discovery. */
bool discovery_report_note(struct discovery_report *report, const struct aodv_event *event);
/* The caller frees the reply. */
json_object *discovery_report_finish(struct discovery_report *report, const struct meshes *meshes);
void discovery_report_free(struct discovery_report *report);

#endif
