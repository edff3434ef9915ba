/*
 * The daemon's routes in the kernel: those that the engine finds, and the fixed ones
 * that lead the rest of the mesh into the TUN device.
 */
#ifndef AODVD_DAEMON_ROUTES_H
#define AODVD_DAEMON_ROUTES_H

#include "core/engine/engine.h"

struct daemon;

/* As in struct aodv_host. A failure is logged, and a later refresh mends it. */
void routes_set(void *user, struct aodv_prefix dest, struct aodv_next_hop via);
void routes_remove(void *user, struct aodv_prefix dest);

/* These two return a negative errno on failure. */
int routes_set_fixed(struct daemon *daemon);
/* Removes those that the kernel once refused to. */
int routes_remove_leftovers(struct daemon *daemon);

#endif
