/*
 * Notices a neighbor that broadcasts IP packets from this node's address.
 *
 * The kernel drops packets that come from a local address before any IP socket
 * sees them, so this takes a packet socket. That in turn never sees the echo of
 * our own broadcasts.
 */
#ifndef AODVD_LINUX_CONFLICT_H
#define AODVD_LINUX_CONFLICT_H

#include "linux/links.h"

/* A socket that hears only broadcasts sent from `addr`. */
int conflict_open(unsigned link, struct aodv_addr addr);
/* True if a station other than this link has sent one; `other` is then that station. */
bool conflict_read(int fd, const struct link_info *link, struct ether_addr *other);

#endif
