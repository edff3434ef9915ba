#include "core/protocol/rreq_send.h"

#include "core/link/output.h"
#include "core/node/addresses.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"
#include "core/tables/searches.h"
#include "core/tables/trust.h"

void rreq_mark_reroute(struct aodv_message *rreq)
{
    aodv_nested_set(rreq, NESTED_REROUTE, &(uint8_t){0}, 1);
}

bool rreq_asks_seq(const struct aodv_message *rreq)
{
    return !(rreq->flags & AODV_RREQ_UNKNOWN_SEQ);
}

/* Puts in the greater of the request's number and the table's. */
static void ask_at_least(struct aodv_message *rreq, const struct route *route, bool fresher)
{
    uint32_t seq;

    if (route_wanted_seq(route, fresher, &seq) &&
        (!rreq_asks_seq(rreq) || aodv_seq_ahead(seq, rreq->dest_seq) > 0)) {
        rreq->dest_seq = seq;
        rreq->flags &= (uint8_t)~AODV_RREQ_UNKNOWN_SEQ;
    }
}

/*
 * Where a doubted number is or may soon be in the table, only an answer from the
 * destination itself can displace it: see tables/trust.h.
 */
bool rreq_needs_destination(const struct aodv_node *node, const struct aodv_message *rreq,
                            const struct route *route)
{
    return reboot_is_cautious(node) || is_external(node, rreq->dest) || (route && route->doubted) ||
           (policies_count(node) > 0 && search_will_be_insistent(node, rreq));
}

/* RFC 3561 6.3 */
void rreq_originate(struct aodv_node *node, struct rreq_wish wish)
{
    const struct route *route = route_find(node, wish.dest);
    struct aodv_message rreq;

    output_compose(node, &rreq, AODV_RREQ);
    rreq.dest = wish.dest;
    rreq.ttl = wish.ttl;
    rreq.flags = AODV_RREQ_UNKNOWN_SEQ;
    ask_at_least(&rreq, route, wish.fresher);
    if (wish.insistent && policies_count(node) > 0)
        aodv_ext_set(&rreq, AODV_EXT_INSISTENT, &(uint8_t){0}, 1);
    if (wish.reroute)
        rreq_mark_reroute(&rreq);
    if (node->params->gratuitous_reply)
        rreq.flags |= AODV_RREQ_GRATUITOUS;
    if (node->params->destination_only || wish.fresher ||
        rreq_needs_destination(node, &rreq, route))
        rreq.flags |= AODV_RREQ_DEST_ONLY;
    output_send(node, &rreq, NO_CAUSE);
}

void rreq_pass_on(struct aodv_node *node, const struct aodv_message *rreq,
                  const struct route *route)
{
    struct aodv_message next;

    if (rreq->ttl <= 1)
        return;
    aodv_relay(&next, rreq);
    if (aodv_nested_get(rreq, NESTED_REROUTE, &(size_t){0}))
        rreq_mark_reroute(&next);
    ask_at_least(&next, route, false);
    if (rreq_needs_destination(node, &next, route))
        next.flags |= AODV_RREQ_DEST_ONLY;
    output_send(node, &next, (struct cause){.relayed = rreq});
}
