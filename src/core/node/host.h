/*
 * What the engine needs from its host: the daemon, the model tests or ns-3. A callback must not
 * call back into the engine, except where its comment says so.
 */
#ifndef AODVD_CORE_NODE_HOST_H
#define AODVD_CORE_NODE_HOST_H

#include "wire/trace.h"
#include "wire/traffic.h"

#define AODV_MAX_INTERFACES 16
#define AODV_MAX_OTHER_ADDRESSES 32
#define AODV_MAX_LOCAL_ROUTES 128

struct aodv_host {
    void (*send)(void *user, const struct aodv_datagram *datagram);
    /* Adds a route, or replaces it in one step. With interface 0, which only networks outside the
     * mesh prefix get, packets are to come to aodv_node_packet(). */
    void (*set_route)(void *user, struct aodv_prefix dest, struct aodv_next_hop via);
    void (*remove_route)(void *user, struct aodv_prefix dest);
    /* Each packet given to aodv_node_packet() comes back through one of these two.
     * `via` is the neighbor that the packet must go to. */
    void (*release)(void *user, const struct aodv_packet *packet, const struct aodv_next_hop *via);
    /* `unreachable`: the sender should get ICMP host unreachable. */
    void (*discard)(void *user, const struct aodv_packet *packet, bool unreachable);
    /* Calls aodv_node_flow() for one flow, or for all if `only` is NULL. */
    void (*read_flows)(void *user, const struct aodv_flow_key *only);
    void (*random)(void *user, void *bytes, size_t size);
    void (*event)(void *user, const struct aodv_event *event);

    /* The rest may be NULL. */

    /* Calls aodv_node_link_report() for each neighbor that a radio has counted frames for. */
    void (*read_links)(void *user);
    /* A neighbor's daemon has not answered. Asks its kernel, as with ARP, and later passes an
     * answer to aodv_node_link_alive(). */
    void (*probe_link)(void *user, struct aodv_next_hop neighbor);
    /* A link check has just shown that the link works both ways. The host may pass this on to an
     * engine for the other family, with aodv_node_link_shared(). */
    void (*link_checked)(void *user, struct aodv_next_hop neighbor);
    /* Calls aodv_node_sample() for each sample that it has taken since the last call, in order. */
    void (*read_samples)(void *user);
    /* See aodv_flow_secret(). It is given again with each use, so a host may forget an idle one. */
    void (*set_flow_secret)(void *user, const struct aodv_flow_key *flow,
                            const uint8_t secret[AODV_KEY_SIZE]);
    /* Sends a flow to this neighbor in place of the route's next hop, or by the route again if
     * `via` is NULL. A change of neighbor loses no packet. */
    void (*set_pin)(void *user, const struct aodv_flow_key *flow, const struct aodv_next_hop *via);
    /* See aodv_fix_link_address(). */
    void (*fix_link_address)(void *user, struct aodv_next_hop neighbor, const uint8_t *address,
                             size_t size);
    void (*trace_word)(void *user, const struct trace_word *word);
};

#endif
