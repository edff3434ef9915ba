/* Loads the eBPF programs that the build has embedded, and makes their maps. */
#ifndef AODVD_LINUX_METER_OBJECT_H
#define AODVD_LINUX_METER_OBJECT_H

#include "wire/addr.h"

/* bpf/state.h and bpf/meter.c define these. Each pair of programs is in the order of hook.h. */
enum object_part {
    MAP_SETTINGS,
    MAP_FLOWS,
    MAP_SECRETS,
    MAP_SAMPLES,
    MAP_SAMPLES_LOST,
    MAP_OWN_ADDRESSES,
    MAP_CONFLICTS,
    MAP_SAMPLER,
    PROGRAM_ETHER_ARRIVING,
    PROGRAM_ETHER_LEAVING,
    PROGRAM_BARE_ARRIVING,
    PROGRAM_BARE_LEAVING,
    PROGRAM_TAKE_SAMPLES,
    OBJECT_PARTS,
};

/* Gives a descriptor for each part. Call object_close() even after a failure. */
int object_load(enum family family, int fds[OBJECT_PARTS]);
void object_close(const int fds[OBJECT_PARTS]);

#endif
