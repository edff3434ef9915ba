#include "core/engine/packets.h"

#include "core/hooks/policies.h"
#include "core/node/addresses.h"
#include "core/protocol/discovery.h"
#include "core/protocol/repair.h"
#include "core/protocol/rerr.h"
#include "core/tables/pins.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"

static struct discovery *discovery_for_transit(struct aodv_node *node, struct route *route,
                                               struct aodv_addr dest)
{
    struct discovery *discovery = discovery_find(node, dest);

    if (route) {
        route->dest = dest;
        /* A lost network's entry must end some time, as it hides any wider route. */
        if (!route->external)
            route_remember(node, route);
        if (repair_is_possible(node, route))
            return discovery_repair(node, route);
    }
    /* RFC 3561 6.11 (ii) */
    reboot_note_stray_packet(node, route && route->has_seq);
    route = route_obtain(node, dest);
    if (route) {
        /* The packet may have come from any neighbor. */
        route->precursors = (struct precursors){0};
        rerr_report(node, route);
    }
    return discovery &&
                   (discovery->purpose == DISCOVER_ROUTE || discovery->purpose == DISCOVER_REPAIR)
               ? discovery
               : NULL;
}

void packets_handle(struct aodv_node *node, const struct aodv_packet *packet)
{
    struct route *route = route_find(node, packet->dest);
    bool routable = node_may_seek(node, packet->dest);
    /* The host cannot tell a network behind it from one across the mesh. */
    bool local = packet->local && !external_accepted(node, packet->source);
    struct discovery *discovery = NULL;

    if (routable && policies_pass_packet(node, packet)) {
        const struct pin *pin =
            pin_find(node, &(struct aodv_flow_key){packet->source, packet->dest});

        /* It was queued before the route was set, or the host has lost the route. */
        if (pin || (route && route->via)) {
            node->host.release(node->user, packet, pin ? &pin->via->link : &route->link);
            return;
        }
        discovery = local ? discovery_start(node, packet->dest, packet->asker)
                          : discovery_for_transit(node, route, packet->dest);
    }
    if (discovery) {
        buffer_add(node, &discovery->buffer, packet);
    } else {
        node->counters.packets_dropped++;
        node->host.discard(node->user, packet, packet->local && !routable);
    }
}
