/*
 * The daemon's replies, in the formats of other tools.
 */
#ifndef AODVD_CTL_EXPORT_H
#define AODVD_CTL_EXPORT_H

#include "daemon/support/json.h"

#include <stdio.h>

/* Prometheus's text format. */
void export_metrics(json_object *status, FILE *out);
/* A NetJSON NetworkCollection of one NetworkRoutes and one NetworkGraph. */
json_object *export_netjson(const json_object *status, const json_object *routes,
                            const json_object *neighbors);

#endif
