#include "core/engine/input.h"

#include "core/engine/postponed.h"
#include "core/engine/trace.h"
#include "core/hooks/policies.h"
#include "core/link/cost.h"
#include "core/link/liveness.h"
#include "core/link/neighborhood.h"
#include "core/node/addresses.h"
#include "core/protocol/hello.h"
#include "core/protocol/offers.h"
#include "core/protocol/rerr.h"
#include "core/protocol/rrep.h"
#include "core/protocol/rreq.h"
#include "core/tables/blacklist.h"
#include "core/tables/findings.h"
#include "core/tables/preference.h"
#include "core/tables/searches.h"

#include <inttypes.h>

#define STRANGER_MEMORY (300 * AODV_SECOND)

/* Warns of the first, the second, the fourth and so on. */
static void reject(struct aodv_node *node, uint64_t *counter, struct aodv_addr from,
                   const char *problem)
{
    uint64_t count = ++*counter;

    if ((count & (count - 1)) == 0)
        node_warn(node, "dropped a message from %s: %s (%" PRIu64 " of its kind so far)",
                  AODV_ADDR_TEXT(from), problem, count);
}

static bool is_known_ground(const struct aodv_node *node, struct aodv_addr addr)
{
    return node_may_seek(node, addr) || node_owns(node, addr);
}

static const char *check_fields(const struct aodv_node *node, const struct aodv_message *msg)
{
    struct aodv_prefix mesh = node->self.mesh;

    if (!prefix_has_host(mesh, msg->from))
        return "the sender is outside the mesh prefix";
    if (msg->kind == AODV_KIND_ERROR || msg->kind == AODV_KIND_ACK)
        return NULL;
    if (msg->hops > MAX_HOPS)
        return "the hop count is too high";
    if (msg->kind == AODV_KIND_HELLO)
        return aodv_addr_equal(msg->dest, msg->from) ? NULL : "a HELLO names another node";
    if (!is_known_ground(node, msg->dest) ||
        !(msg->kind == AODV_KIND_OTHER ? is_known_ground(node, msg->origin)
                                       : prefix_has_host(mesh, msg->origin)))
        return "it names an address outside the mesh prefix and the accepted networks";
    return NULL;
}

static bool parse(struct aodv_node *node, const struct aodv_datagram *datagram,
                  struct aodv_message *msg, struct aodv_unreachable *unreachable)
{
    const char *problem =
        message_decode(datagram->data, datagram->size, node->config.family, msg, unreachable);

    if (problem) {
        reject(node, &node->counters.malformed, datagram->from, problem);
        return false;
    }
    msg->from = datagram->from;
    msg->to = datagram->to;
    msg->interface = datagram->interface;
    msg->ttl = datagram->ttl;
    msg->kind = policies_kind(node, msg);
    /* The RFC leaves a HELLO's originator open. */
    if (msg->type == AODV_RREP && !aodv_addr_is_set(msg->to))
        msg->kind = AODV_KIND_HELLO;
    if (msg->kind == AODV_KIND_OTHER && msg->type != MSG_LINK_CHECK && !trace_owns(msg->type) &&
        !policies_own(node, msg->type)) {
        node->counters.unknown_type++;
        return false;
    }
    /* It is no fault to ask for a network that the host cannot serve just now. */
    if (msg->kind == AODV_KIND_REQUEST && !is_known_ground(node, msg->dest) &&
        external_is_configured(node, msg->dest))
        return false;
    problem = check_fields(node, msg);
    if (problem) {
        reject(node, &node->counters.invalid_address, msg->from, problem);
        if (!prefix_has_host(node->self.mesh, msg->from))
            finding_note(node,
                         &(struct aodv_finding){AODV_FINDING_PREFIX, msg->from, STRANGER_MEMORY},
                         NULL, problem);
        return false;
    }
    node_count_message(node, msg, false);
    return true;
}

static void dispatch(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg,
                     uint32_t doubters)
{
    switch (msg->kind) {
    case AODV_KIND_REQUEST:
        rreq_receive(node, from, msg);
        break;
    case AODV_KIND_REPLY:
        if (doubters)
            offer_receive(node, from, msg, doubters);
        else
            rrep_receive(node, from, msg, false, 0);
        break;
    case AODV_KIND_HELLO:
        hello_receive(node, from, msg);
        return;
    case AODV_KIND_ERROR:
        rerr_receive(node, from, msg);
        return;
    default:
        trace_receive(node, from, msg);
        return;
    }
    /* RFC 3561 6.5 and 6.7. Last, so that a number for the neighbor itself is taken first. */
    if (from->state == NEIGHBOR_UP)
        neighbor_learn_route(node, from, node->params->active_route_timeout);
}

/* From the policy with this index on, and with the doubts of those before it. */
static void judge(struct aodv_node *node, struct neighbor *from, struct aodv_message *msg,
                  size_t first_policy, uint32_t doubters)
{
    /* A policy may blacklist the sender. */
    if (from->state == NEIGHBOR_UP &&
        policies_judge(node, msg, first_policy, &doubters) != AODV_DROP &&
        from->state == NEIGHBOR_UP)
        dispatch(node, from, msg, doubters);
}

bool input_postpone(const struct aodv_context *ctx, const struct aodv_message *msg, aodv_time delay)
{
    return !msg->postponed &&
           postponed_add(ctx->node, msg, delay,
                         (struct resumption){judge, ctx->source, policies_doubters(ctx->node)});
}

/* A copy that has come over a poor link waits for better ones. */
static void take_flood(struct aodv_node *node, struct neighbor *from, struct aodv_message *msg)
{
    if (flood_is_shunned(node, from, msg))
        return;

    /* Where all links are lossy, a flood that waited at each would favor the nodes that have not
     * found that out yet. But a search for a way around must not take its poor link for usual. */
    uint32_t par = policies_traits(node, msg) & AODV_TRAIT_REROUTE ? cost_of_clean_link(node, from)
                                                                   : cost_of_usual_link(node, from);
    aodv_time delay = flood_handicap(node, from, msg, par);
    if (delay <= 0 || seen_contains(node, msg) ||
        !postponed_add(node, msg, delay, (struct resumption){judge}))
        judge(node, from, msg, 0, 0);
}

/* A node that only looks for a better way still trusts its link to this one. */
static bool is_plain_search(const struct aodv_node *node, const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REQUEST && !aodv_addr_is_set(msg->to) &&
           !(policies_traits(node, msg) & AODV_TRAIT_REROUTE);
}

void input_receive(struct aodv_node *node, const struct aodv_datagram *datagram, aodv_time held)
{
    struct aodv_unreachable unreachable[MAX_UNREACHABLE];
    struct aodv_message msg;

    if (!node_interface(node, datagram->interface) || node_owns(node, datagram->from))
        return;
    node->counters.bytes_received += datagram->size;
    if (!parse(node, datagram, &msg, unreachable))
        return;
    if (blacklist_refuses(node, &msg)) {
        node->counters.from_blacklisted++;
        return;
    }
    if (!policies_admit(node, &msg)) {
        link_note_refusal(node, &msg);
        if (is_plain_search(node, &msg) && finding_get(node, AODV_FINDING_KEYS, msg.from))
            hello_show_keys(node);
        return;
    }

    /* Only now, since seals cover that extension. */
    if (held > node->params->node_traversal_time &&
        (msg.kind == AODV_KIND_REQUEST || msg.kind == AODV_KIND_REPLY) &&
        !message_set_waited(&msg, message_waited(&msg) + held))
        return;

    struct neighbor *from = neighbor_heard(node, &msg);
    if (!from)
        return;
    /* A reply comes back the way that this node's request went, so the link works both ways. */
    if (msg.type == AODV_RREP && msg.kind == AODV_KIND_REPLY && from->state != NEIGHBOR_UP &&
        search_find(node, msg.origin, msg.dest))
        link_answered(node, from);
    if (!neighbor_receive(node, from, &msg))
        return;
    if (!aodv_addr_is_set(msg.to) && (msg.kind == AODV_KIND_REQUEST || msg.kind == AODV_KIND_REPLY))
        take_flood(node, from, &msg);
    else
        judge(node, from, &msg, 0, 0);
}
