/* Read-only views of a node, for its host. */
#include "core/engine/engine.h"
#include "core/hooks/policies.h"
#include "core/link/ack.h"
#include "core/link/cost.h"
#include "core/link/round_trip.h"
#include "core/node/timing.h"
#include "core/protocol/discovery.h"
#include "core/tables/blacklist.h"
#include "core/tables/findings.h"
#include "core/tables/metric.h"
#include "core/tables/pins.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"

#include <string.h>

#define LONGEST_GUESS (400 * AODV_MS)

const struct aodv_self *aodv_node_self(const struct aodv_node *node)
{
    return &node->self;
}

aodv_time aodv_node_ready_at(const struct aodv_node *node)
{
    return node->interface_count > 0 ? reboot_ready_at(node) : AODV_NEVER;
}

/* Until anything is measured, silence may be a slow channel, which quick ARP retries would jam. */
static aodv_time time_to_answer(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return timing_is_measured(node) || !node->params->adaptive_timeouts
               ? neighbor->times.round_trip
               : MIN(ack_longest_wait(node, neighbor), LONGEST_GUESS);
}

/* The neighbors that were heard last stand for the rest. */
aodv_time aodv_node_link_wait(const struct aodv_node *node, unsigned interface)
{
    enum { NEIGHBORS_ASKED = 8 };
    aodv_time wait = timing_wait(node, node->params->next_hop_wait, timing_is_measured(node));
    const struct neighbor *neighbor = NULL;

    for (int i = 0;
         i < NEIGHBORS_ASKED && (neighbor = table_previous(neighbors_table(node), neighbor)); i++)
        if (neighbor->link.interface == interface)
            wait = MAX(wait, time_to_answer(node, neighbor));
    return wait;
}

static struct aodv_route_info describe(const struct aodv_node *node, const struct route *route)
{
    const struct discovery *discovery = discovery_find(node, route->dest);
    const char *state =
        discovery && discovery->purpose == DISCOVER_REPAIR ? "repairing" : "invalid";

    return (struct aodv_route_info){
        .dest = route->prefix,
        .via = route->link,
        .hops = route->metric.hops,
        .cost = route_cost(route),
        .state = route->via ? "valid" : state,
        .valid = route->via,
        .doubted = route->doubted,
        .in_use = route->via && route_in_use(node, route),
        .has_seq = route->has_seq,
        .seq = route->seq,
        .expires = route->expires,
        .has_loss = route->has_loss,
        .loss = route->loss,
    };
}

bool aodv_node_route(const struct aodv_node *node, struct aodv_addr dest,
                     struct aodv_route_info *info)
{
    const struct route *route = route_find(node, dest);

    if (route)
        *info = describe(node, route);
    return route;
}

void aodv_node_each_route(const struct aodv_node *node,
                          void (*visit)(void *sink, const struct aodv_route_info *), void *sink)
{
    FOR_EACH_ROUTE(route, node) {
        struct aodv_route_info info = describe(node, route);

        visit(sink, &info);
    }
}

void aodv_node_each_pin(const struct aodv_node *node,
                        void (*visit)(void *sink, const struct aodv_flow_key *flow,
                                      struct aodv_next_hop via),
                        void *sink)
{
    AODV_TABLE_FOREACH(const struct pin, pin, pins_table(node))
        visit(sink, &pin->flow, pin->via->link);
}

static bool is_poor(const struct aodv_node *node, const struct neighbor *neighbor)
{
    const double much_loss = 0.2, enough_samples = 16;

    return neighbor->state == NEIGHBOR_UP && cost_frame_loss(node, neighbor) >= much_loss &&
           cost_samples(node, neighbor) >= enough_samples;
}

void aodv_node_each_neighbor(const struct aodv_node *node,
                             void (*visit)(void *sink, const struct aodv_neighbor_info *),
                             void *sink)
{
    static const char *const states[] = {
        [NEIGHBOR_LOST] = "lost", [NEIGHBOR_UP] = "up", [NEIGHBOR_ONE_WAY] = "one-way"};

    FOR_EACH_NEIGHBOR(neighbor, node) {
        enum neighbor_state state = neighbor->state;
        bool quiet = !neighbor->silence_allowed &&
                     node->now - neighbor->heard_at > node->params->active_route_timeout;

        /* A neighbor that has not been heard since it failed to answer is simply gone. */
        if (state == NEIGHBOR_ONE_WAY && !neighbor->heard_one_way)
            state = NEIGHBOR_LOST;
        visit(sink, &(struct aodv_neighbor_info){
                        neighbor->link, state == NEIGHBOR_UP && quiet ? "quiet" : states[state],
                        neighbor->heard_at, neighbor->times.round_trip, neighbor->cost,
                        cost_frame_loss(node, neighbor), is_poor(node, neighbor)});
    }
}

void aodv_node_each_counter(const struct aodv_node *node, aodv_counter_fn *visit, void *sink)
{
#define X(name) visit(sink, #name, (int64_t)node->counters.name);
    COUNTERS(X)
#undef X
}

void aodv_node_each_blacklisted(const struct aodv_node *node,
                                void (*visit)(void *sink, const struct aodv_blacklist_info *),
                                void *sink)
{
    AODV_TABLE_FOREACH(const struct blacklist_entry, entry, blacklist_table(node))
        if (entry->in_force)
            visit(sink,
                  &(struct aodv_blacklist_info){entry->addr, entry->policy, entry->reason.text,
                                                entry->expires, entry->offenses});
}

void aodv_node_each_finding(const struct aodv_node *node, enum aodv_finding_kind kind,
                            aodv_time now,
                            void (*visit)(void *sink, const struct aodv_finding_info *), void *sink)
{
    for (const struct finding *each = NULL; (each = finding_next(node, kind, each));)
        if (each->until > now)
            visit(sink,
                  &(struct aodv_finding_info){each->about, each->policy, each->text, each->until});
}

bool aodv_node_speaks_for(struct aodv_node *node, struct aodv_addr addr)
{
    return policies_count(node) == 0 || aodv_speaks_for(policies_at(node, 0), addr);
}

void aodv_node_policy_status(struct aodv_node *node, const char *policy, aodv_counter_fn *visit,
                             void *sink)
{
    for (size_t i = 0; i < policies_count(node); i++) {
        struct aodv_context *ctx = policies_at(node, i);

        if (strcmp(ctx->policy->name, policy) == 0 && ctx->policy->status)
            ctx->policy->status(ctx, visit, sink);
    }
}

const char *aodv_event_name(enum aodv_event_type type)
{
    static const char *const names[] = {
        [AODV_EVENT_ROUTE_UP] = "route-up",
        [AODV_EVENT_ROUTE_DOWN] = "route-down",
        [AODV_EVENT_DISCOVERY_START] = "discovery-start",
        [AODV_EVENT_DISCOVERY_FOUND] = "discovery-found",
        [AODV_EVENT_DISCOVERY_FAILED] = "discovery-failed",
        [AODV_EVENT_REPLY] = "reply",
        [AODV_EVENT_NEIGHBOR_UP] = "neighbor-up",
        [AODV_EVENT_NEIGHBOR_LOST] = "neighbor-lost",
        [AODV_EVENT_BLACKLIST_ADD] = "blacklist-add",
        [AODV_EVENT_BLACKLIST_REMOVE] = "blacklist-remove",
        [AODV_EVENT_AVOID] = "avoid",
        [AODV_EVENT_TRAFFIC] = "traffic",
        [AODV_EVENT_NOTICE] = "notice",
        [AODV_EVENT_WARNING] = "warning",
        [AODV_EVENT_PIN] = "pin",
        [AODV_EVENT_NEIGHBOR_SUSPECT] = "neighbor-suspect",
    };

    return names[type];
}

const char *aodv_verdict_name(enum aodv_verdict verdict)
{
    static const char *const names[] = {[AODV_ACCEPT] = "accept",
                                        [AODV_DOUBT] = "doubt",
                                        [AODV_DROP] = "drop",
                                        [AODV_WAIT] = "wait"};

    return names[verdict];
}
