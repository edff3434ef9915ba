/*
 * Notices a neighbor that uses this node's address.
 *
 * The kernel drops packets that come from a local address before any IP socket
 * sees them, so this takes packet sockets. Those in turn never see the echo of
 * our own broadcasts.
 */
#ifndef AODVD_LINUX_CONFLICT_H
#define AODVD_LINUX_CONFLICT_H

#include "linux/rtnl.h"

/* A socket that hears only ETHERTYPE_ARP or ETHERTYPE_IP frames sent from `addr`. */
int conflict_open(unsigned link, uint16_t ethertype, struct aodv_addr addr);
/* True if a station other than this link has sent one; `other` is then that station. */
bool conflict_read(int fd, const struct link_info *link, struct ether_addr *other);
/* Claims the address with an ARP announcement (RFC 5227 2.3), so that a twin notices too. */
int conflict_announce(int fd, const struct link_info *link, struct aodv_addr addr);

#endif
