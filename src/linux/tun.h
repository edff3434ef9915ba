/*
 * The TUN device, through which packets with no route reach the daemon. It
 * vanishes with its descriptor, and so do the routes that point to it.
 */
#ifndef AODVD_LINUX_TUN_H
#define AODVD_LINUX_TUN_H

#include "wire/addr.h"

/* aodv0, or aodv6 for IPv6. */
const char *tun_name(enum family family);
bool tun_is_ours(const char *name);

/* Returns the descriptor. -EBUSY if the device exists, which makes it the lock
 * that keeps a second daemon out of a network namespace. */
int tun_open(enum family family, unsigned *index);

#endif
