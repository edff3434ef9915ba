#include "core/tables/trust.h"

#include "core/node/timing.h"

/* A doubted number this close to the trusted one does no harm, so the destination may adopt it. */
#define HARMLESS_LEAD 64
/* More than a host skips when it restarts from its state file. */
#define RESTART_LEAD 65536

/*
 * A doubted number gives way to a far lower one that comes straight from the
 * destination. Among honest nodes that cannot happen, as a destination's number
 * only grows; so it costs no loop freedom, and a forgery leaves no trace.
 * But a restart skips numbers, and a message from before it may still be on its way.
 */
bool advert_refutes(const struct aodv_node *node, const struct route *route,
                    const struct advert *advert)
{
    bool may_be_late = node->now - route->learned_at < timing_stray_copies(node);

    return route->doubted && !advert->doubted && advert->fresh &&
           aodv_seq_ahead(advert->seq, route->seq) <
               -(may_be_late ? RESTART_LEAD : HARMLESS_LEAD) &&
           (!route->has_trusted_seq || aodv_seq_ahead(advert->seq, route->trusted_seq) >= 0);
}

void trust_advert_taken(const struct aodv_node *node, struct route *route,
                        const struct advert *advert)
{
    if (advert->doubted && !route->doubted) {
        route->has_trusted_seq = route->has_seq;
        route->trusted_seq = route->seq;
        route->doubted_at = node->now;
        route->relook_period = 0;
    }
    if (!advert->doubted)
        route->hidden = false;
    else if (!route->doubted || advert->seq - route->seq > HARMLESS_LEAD)
        route->hidden = advert->seq - route->trusted_seq > HARMLESS_LEAD;
    route->via_trusted =
        !advert->doubted || (route->via == advert->via && (!route->doubted || route->via_trusted));
    route->doubted = advert->doubted;
}

void trust_advert_passed_over(struct route *route, const struct advert *advert)
{
    int32_t behind = aodv_seq_ahead(route->seq, advert->seq);

    /* The destination may really be about there, and must be asked for more. */
    if (behind > 0 && behind <= HARMLESS_LEAD)
        route->hidden = false;
}

bool route_wanted_seq(const struct route *route, bool fresher, uint32_t *seq)
{
    if (!route || !(route->hidden ? route->has_trusted_seq : route->has_seq))
        return false;
    if (route->hidden)
        *seq = route->trusted_seq;
    else
        *seq = route->seq + (route->via && (fresher || route->doubted));
    return true;
}
