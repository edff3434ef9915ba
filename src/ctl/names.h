/*
 * Nodes as the user names them.
 */
#ifndef AODVD_CTL_NAMES_H
#define AODVD_CTL_NAMES_H

#include "base/problem.h"
#include "daemon/support/json.h"
#include "wire/addr.h"

/* The address of a host name. Any other text comes back as it is. */
struct aodv_text resolve_host(const char *text);
/* Removes the rows of a table whose address or destination does not cover this address. */
void keep_rows_about(json_object *rows, struct aodv_addr addr);

#endif
