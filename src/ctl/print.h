/*
 * The daemon's replies, for people. All text passes through text_escape().
 */
#ifndef AODVD_CTL_PRINT_H
#define AODVD_CTL_PRINT_H

#include "daemon/support/json.h"

#include <stdio.h>

typedef void print_fn(json_object *reply, FILE *out);

print_fn print_status, print_routes, print_neighbors, print_blacklist, print_discovery, print_event;
print_fn print_health, print_trace, print_avoided, print_identities;
/* One line for each member of an object. */
print_fn print_members;

#endif
