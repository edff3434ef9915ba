/*
 * This node's own searches for routes: the expanding ring, the backoff and the
 * rate limit (RFC 3561 6.3 and 6.4), and local repair (6.12).
 */
#ifndef AODVD_CORE_PROTOCOL_DISCOVERY_H
#define AODVD_CORE_PROTOCOL_DISCOVERY_H

#include "core/protocol/packet_buffer.h"

extern const struct module discoveries_module;

enum discovery_purpose {
    DISCOVER_ROUTE,
    DISCOVER_REPAIR,  /* of a route that others use: one ring, and a flood if packets wait */
    DISCOVER_FRESHER, /* one request, while any valid route stays in use */
    DISCOVER_REROUTE, /* the same, for a route whose first link is troubled */
};

struct discovery {
    struct aodv_addr dest;
    enum discovery_purpose purpose;
    struct timer timer;
    aodv_time started, asked_at;
    aodv_time waits_until; /* at a policy's wish */
    aodv_time slowest_hop; /* by the echoes of its requests */
    uint8_t ttl;           /* of the last request; 0 before the first */
    aodv_time offered_at;  /* the first doubted reply to the last request; AODV_NEVER if none */
    unsigned floods;       /* network-wide requests so far */
    bool insistent;        /* the last request asked for doubted replies too */
    uint8_t hops_before;

    struct asker *asker;
    bool queued;
    TAILQ_ENTRY(discovery) in_queue;

    struct packet_buffer buffer;
};

struct discovery *discovery_find(const struct aodv_node *node, struct aodv_addr dest);
bool discovery_is_running(const struct aodv_node *node, struct aodv_addr dest);

/* These four join a discovery that is under way. They give NULL if memory runs out. */
struct discovery *discovery_start(struct aodv_node *node, struct aodv_addr dest, uint32_t asker);
struct discovery *discovery_repair(struct aodv_node *node, struct route *route);
struct discovery *discovery_refresh(struct aodv_node *node, struct aodv_addr dest);
struct discovery *discovery_reroute(struct aodv_node *node, struct aodv_addr dest);

/* A neighbor has passed on one of its requests, which shows that a hop takes this long. */
void discovery_echoed(struct aodv_node *node, struct aodv_addr dest, aodv_time hop_time);
void discovery_wait(struct aodv_node *node, struct aodv_addr dest, aodv_time wait);
/* A doubted reply has been set aside. */
void discovery_offered(struct aodv_node *node, struct aodv_addr dest);
/* A route has been made or updated, by whatever message. */
void discovery_route_found(struct aodv_node *node, struct route *route);
/* A flow has been pinned. That ends a discovery for which only its packets wait. */
void discovery_pinned(struct aodv_node *node, const struct aodv_flow_key *flow,
                      struct aodv_addr via);
/* A reply has reached this node, and the route is valid. */
void discovery_answered(struct aodv_node *node, struct route *route);

#endif
