#include "core/link/transmit.h"

#include "core/hooks/policies.h"
#include "core/link/cost.h"

struct transmit {
    aodv_time broadcast_at;
};

static void start(struct aodv_node *node)
{
    node->transmit->broadcast_at = LONG_AGO;
}

const struct module transmit_module = {MODULE_STATE(transmit), start};

aodv_time transmit_last_broadcast(const struct aodv_node *node)
{
    return node->transmit->broadcast_at;
}

static size_t transmit_on(struct aodv_node *node, const struct aodv_interface *interface,
                          const struct aodv_message *msg)
{
    struct aodv_message sealed = *msg;
    uint8_t wire[AODV_MAX_DATAGRAM];

    sealed.from = interface->addr;
    sealed.interface = interface->id;
    sealed.ttl = MAX(sealed.ttl, 1); /* before the seals, which cover it */
    /* Only messages with a hop count can carry a beacon. */
    if (!aodv_addr_is_set(msg->to) && msg->type != AODV_RERR && msg->type != AODV_RREP_ACK) {
        struct beacon beacon = cost_next_beacon(node, interface->id);

        beacon_write(&sealed, &beacon);
    }
    policies_seal(node, &sealed);

    struct aodv_datagram datagram = {
        .interface = interface->id,
        .from = sealed.from,
        .to = sealed.to,
        .ttl = sealed.ttl,
        .data = wire,
        .size = aodv_encode(&sealed, wire),
    };
    node_count_message(node, msg, true);
    node->counters.bytes_sent += datagram.size;
    node->host.send(node->user, &datagram);
    return datagram.size;
}

/* RFC 3561 6.14 */
size_t transmit_message(struct aodv_node *node, const struct aodv_message *msg)
{
    size_t size = 0;

    if (msg->type == AODV_RREQ && !aodv_addr_is_set(msg->to))
        node->transmit->broadcast_at = node->now;
    for (size_t i = 0; i < node->interface_count; i++)
        if (!msg->interface || msg->interface == node->interfaces[i].id)
            size = transmit_on(node, &node->interfaces[i], msg);
    return size;
}
