/*
 * The kernel forgets a path's MTU with its route, and routes end whenever a flow rests. The next
 * large packet would then be lost to find it out again. So the daemon remembers it for as long as
 * the kernel would have, and puts it on its routes to that node.
 */
#ifndef AODVD_DAEMON_MESH_PATH_MTUS_H
#define AODVD_DAEMON_MESH_PATH_MTUS_H

#include <aodvd/policy.h>

#define MAX_PATH_MTUS 32

/* Zeroed at first. */
struct path_mtus {
    struct path_mtu {
        struct aodv_addr dest;
        unsigned mtu;
        aodv_time expires;
    } list[MAX_PATH_MTUS]; /* the oldest first */
    size_t count;
};

/* 0 if none is known. */
unsigned path_mtu_of(const struct path_mtus *mtus, struct aodv_addr dest);
/* A full list drops its oldest. */
void path_mtus_note(struct path_mtus *mtus, struct aodv_addr dest, unsigned mtu, aodv_time now);
void path_mtus_expire(struct path_mtus *mtus, aodv_time now);
aodv_time path_mtus_deadline(const struct path_mtus *mtus);

#endif
