/*
 * Pings the addresses of `uplink-check`, to notice a provider that has failed while the uplink's
 * carrier and route are intact.
 */
#ifndef AODVD_DAEMON_MESH_UPLINK_CHECK_H
#define AODVD_DAEMON_MESH_UPLINK_CHECK_H

#include "daemon/config/settings.h"
#include "daemon/mesh/uplinks.h"

#include <event2/event.h>

struct uplink_check {
    const struct uplinks *uplinks;
    struct event_base *base;

    /* The configured addresses of this family. */
    struct check_target {
        struct aodv_addr addr;
        bool has_route; /* of the host's own; it is not pinged through the mesh */
        uint32_t table; /* that a rule of ours leads the pings to, or 0 */
    } targets[MAX_ADDRESSES];
    size_t count;
    struct event *socket, *timer;
    uint8_t token[8];    /* in each ping, so that no one else can make up an answer */
    unsigned unanswered; /* rounds */
    enum { UPLINK_UNKNOWN, UPLINK_WORKS, UPLINK_FAILED } state;
};

/* Set the first two members and zero the rest. This follows the settings and the kernel's routes,
 * and returns 0 or a negative errno. */
int uplink_check_refresh(struct uplink_check *check, const struct addresses_setting *wanted);
/* Leaves the rules in the kernel. */
void uplink_check_stop(struct uplink_check *check);

#endif
