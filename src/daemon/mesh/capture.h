/*
 * How packets that have no route get to the daemon: through the TUN device, and if the kernel
 * allows, only after netfilter has seen them leave by a mesh interface (see linux/diversion.h).
 */
#ifndef AODVD_DAEMON_MESH_CAPTURE_H
#define AODVD_DAEMON_MESH_CAPTURE_H

#include "daemon/mesh/attachment.h"
#include "daemon/support/log.h"
#include "linux/diversion.h"
#include "linux/routes.h"

#include <event2/event.h>

struct capture {
    const struct attachment *attachment;
    struct event_base *base;
    struct log *log;
    void (*take)(void *user, uint8_t *packet, size_t size);
    /* Someone has deleted the TUN device, and capture_raise() should make another. */
    void (*device_lost)(void *user);
    void *user;

    struct event *tun;
    unsigned link; /* the TUN device's index */
    struct diversion diversion;
    struct aodv_text no_diversion; /* why there is none */
};

/* Set the first six members and zero the rest. Returns an exit status. */
int capture_open(struct capture *capture, struct aodv_text *error);
void capture_close(struct capture *capture);
/* Makes sure that the TUN device exists, is up and takes any link's packets. Returns 0 or a
 * negative errno. */
int capture_raise(struct capture *capture, struct rtnl *rtnl);
/* From now on routes lead straight into the TUN device. `result` is the negative errno that says
 * why. */
void capture_give_up_diversion(struct capture *capture, int result);
/* A route that captures what would leave by the attached interface with this index. */
struct kernel_route capture_route(const struct capture *capture, enum route_kind kind,
                                  struct aodv_prefix dest, size_t interface);

#endif
