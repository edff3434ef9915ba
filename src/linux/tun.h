/*
 * The TUN device, through which packets with no route reach the daemon. It
 * vanishes with its descriptor, and so do the routes that point to it.
 */
#ifndef AODVD_LINUX_TUN_H
#define AODVD_LINUX_TUN_H

#define TUN_NAME "aodv0"

/* Returns the descriptor. -EBUSY if the device exists, which makes it the lock
 * that keeps a second daemon out of a network namespace. */
int tun_open(unsigned *index);

#endif
