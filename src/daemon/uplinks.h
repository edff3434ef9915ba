/*
 * Tells the engine about the host's own routes, as far as they touch [external].
 */
#ifndef AODVD_DAEMON_UPLINKS_H
#define AODVD_DAEMON_UPLINKS_H

#include <stdbool.h>

struct daemon;

/* Whether a change to another program's routes can matter. */
bool uplinks_matter(const struct daemon *daemon);
/* Returns 0 or a negative errno. */
int uplinks_refresh(struct daemon *daemon);

#endif
