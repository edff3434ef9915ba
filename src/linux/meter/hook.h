/*
 * Has a pair of eBPF programs see what arrives on one link and what leaves by it.
 *
 * From Linux 6.6 on they are attached as tcx links, which end with the process. Before that they
 * are filters of a clsact qdisc. A crash leaves those in place, where they go on counting for no
 * one, until the next start replaces them.
 */
#ifndef AODVD_LINUX_METER_HOOK_H
#define AODVD_LINUX_METER_HOOK_H

#include <stdbool.h>

enum { ARRIVING, LEAVING, DIRECTIONS };

/* Zeroed at first, but for `set`. */
struct hook {
    unsigned link; /* 0 while it is not attached */
    unsigned set;  /* tells the filters of two meters on one link apart */
    bool uses_filters;
    int tcx_links[DIRECTIONS];
};

/* Call this again to put back filters that another program has removed. */
int hook_attach(struct hook *hook, unsigned link, const int programs[DIRECTIONS]);
void hook_detach(struct hook *hook);

#endif
