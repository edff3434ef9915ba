/*
 * The engine's pins in the kernel. Each pinned flow has a rule, which leads to a table with one
 * default route. To move the flow, that route is replaced in one step.
 *
 * The route always names a gateway, even if that is the flow's destination. Control messages pass
 * over such routes (see udp_send()), so a pin never captures them.
 */
#ifndef AODVD_DAEMON_MESH_FLOW_ROUTES_H
#define AODVD_DAEMON_MESH_FLOW_ROUTES_H

#include "daemon/mesh/attachment.h"
#include "daemon/support/log.h"
#include "linux/routes.h"

struct flow_routes {
    const struct attachment *attachment;
    struct rtnl *rtnl;
    struct log *log;

    struct flow_route *slots; /* each has the table RTNL_FIRST_PIN_TABLE + its index */
    size_t count;
    int64_t failures;
};

/* As set_pin in struct aodv_host. After a failure, which is logged, the caller should plan a
 * refresh. */
bool flow_routes_set(struct flow_routes *routes, const struct aodv_flow_key *flow,
                     const struct aodv_next_hop *via);
/* Tries again to remove what the kernel once refused to. Returns 0 or a negative errno. */
int flow_routes_remove_leftovers(struct flow_routes *routes);
/* Leaves the kernel as it is. */
void flow_routes_free(struct flow_routes *routes);

#endif
