/*
 * For those who come from AODV-UU, whose program is named aodvd too.
 */
#ifndef AODVD_DAEMON_AODV_UU_H
#define AODVD_DAEMON_AODV_UU_H

#include <net/if.h>
#include <stdbool.h>
#include <stdio.h>

/* If the argument is one of its flags that this program lacks, says what to use in its place. */
bool aodv_uu_explain(const char *argument, FILE *out);
/* The interface that it takes if none is named: the first wireless one. */
bool aodv_uu_default_interface(char name[IF_NAMESIZE]);

#endif
