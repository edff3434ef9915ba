/*
 * One number under /proc/sys/net/ipv4 or /proc/sys/net/ipv6, and the one that takes care to set.
 */
#ifndef AODVD_LINUX_SYSCTL_FILE_H
#define AODVD_LINUX_SYSCTL_FILE_H

#include "wire/addr.h"

#define SYSCTL_UNKNOWN (-1)

/* Such as net.ipv4.conf.wlan0.forwarding */
struct sysctl_key {
    enum family family;
    const char *group, *link, *name;
};

long sysctl_read(struct sysctl_key key);
int sysctl_write(struct sysctl_key key, long value);

/*
 * Sets net.ipv6.conf.all.forwarding, and nothing else. By itself, writing that makes every
 * interface a router's, which ignores router advertisements, and drops the default routes that
 * those gave.
 */
int sysctl_set_ipv6_forwarding(long value);

#endif
