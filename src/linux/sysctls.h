/*
 * The sysctls that a mesh node needs, set with a record of how to undo them. A link's
 * GRO switch is treated as one of them.
 */
#ifndef AODVD_LINUX_SYSCTLS_H
#define AODVD_LINUX_SYSCTLS_H

#include "base/problem.h"
#include "wire/addr.h"

#define SYSCTL_COUNT 11

struct sysctl_undo {
    bool changed[SYSCTL_COUNT];
    long original[SYSCTL_COUNT];
};

/* Sets those of a link and of "all". May be repeated with the same records. A sysctl
 * that cannot be written is a failure only if its value would break routing. */
bool sysctl_apply(enum family family, const char *link, aodv_time arp_interval,
                  struct sysctl_undo *link_undo, struct sysctl_undo *all_undo,
                  struct aodv_text *error);
/* Changes just that, after sysctl_apply(). Routing works without it, so it cannot fail. */
void sysctl_set_arp_interval(enum family family, const char *link, aodv_time arp_interval,
                             struct sysctl_undo *undo);
/* `link` may be "all". */
void sysctl_restore(enum family family, const char *link, struct sysctl_undo *undo);

/* Such as "rp_filter"; `i` is below SYSCTL_COUNT. */
const char *sysctl_name(size_t i);

#endif
