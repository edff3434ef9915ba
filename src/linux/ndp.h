/*
 * For IPv6, what arp.h does to probe a neighbor's kernel. Duplicate addresses are the kernel's
 * own concern there.
 */
#ifndef AODVD_LINUX_NDP_H
#define AODVD_LINUX_NDP_H

#include "linux/arp.h"

/* A socket that hears the link's neighbor advertisements. */
int ndp_open(unsigned link);
/* False if none is waiting. */
bool ndp_receive(int fd, struct arp_claim *claim);
int ndp_probe(int fd, const struct link_info *link, struct aodv_addr addr);

#endif
