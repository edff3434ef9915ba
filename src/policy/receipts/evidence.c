#include "policy/receipts/receipts.h"

#include <math.h>

/* The excess loss that a node acts on: more than one broken link costs. */
#define LEAST_EXCESS 6.0
#define EXCESS_SECONDS 0.5
#define LOSSY_RECEIPTS 2
#define LEAST_FOR_TOTAL_LOSS 5
/* What a link is excused for losing. */
#define WORST_LINK 0.15
#define BREAK_WAIT_PER_HOP (200 * AODV_MS)
#define USUAL_QUEUEING (100 * AODV_MS)
#define LEAST_WEIGHT 0.125
#define YOUNG (2 * AODV_SECOND)

/* The share of packets that cross a link, by its acknowledgments. Luck is allowed for by two
 * deviations. */
static double link_share(struct aodv_context *ctx, struct aodv_addr neighbor)
{
    const struct aodv_neighbor *link = aodv_neighbor(ctx, neighbor);

    if (!link || link->checks == 0)
        return 1;
    return sqrt(MAX(1 - (link->checks_lost + 2 * sqrt(link->checks_lost)) / link->checks, 0));
}

/* The share that should arrive if the links ahead are no worse than this node's own. A dropper
 * can withhold acknowledgments, so a very bad link counts only if the one behind is as bad. */
static double expected_share(struct aodv_context *ctx, struct aodv_addr dest, struct tally tally)
{
    const struct options *opt = aodv_options(ctx);
    const struct aodv_route *route = aodv_route(ctx, dest);
    double behind = MAX(link_share(ctx, tally.previous_hop), 1 - 2 * WORST_LINK);
    double per_link = MAX(link_share(ctx, tally.next_hop), MIN(behind, 1 - WORST_LINK));

    return pow(per_link, route ? route->hops : 1) * (double)(100 - opt->tolerance) / 100;
}

/* A full queue drops packets in bursts, and delays receipts too. So loss weighs less the longer the
 * receipts were queued. It never weighs nothing, since a dropper can delay them as well. */
static double congestion_weight(struct tally tally)
{
    double weight = (double)USUAL_QUEUEING / (double)MAX(tally.queueing, USUAL_QUEUEING);

    return MAX(weight, LEAST_WEIGHT);
}

/* A cumulative sum: chance evens out in it, and steady loss does not. */
bool evidence_weigh(struct aodv_context *ctx, struct aodv_addr addr, struct tally tally)
{
    struct destination *dest = destination_put(ctx, addr);

    if (!dest)
        return false;

    struct suspect *suspect = suspect_put(ctx, dest, tally.next_hop);
    dest->gives_receipts = true;
    /* The receipts were only late. */
    if (suspect->missing >= MISSING_RECEIPTS)
        suspect->act_at = 0;
    if (suspect->blame_at) {
        suspect->blame_at = suspect->avoid_until = dest->rest_until = 0;
        suspect->excess = 0;
    }
    suspect->missing = 0;
    suspect->unproven_since = suspect->first_break = 0;
    if (tally.sent == 0)
        return false;
    if (tally.began < dest->judged_since)
        return true;

    double excess = tally.sent * expected_share(ctx, addr, tally) - MIN(tally.arrived, tally.sent);
    double limit =
        MAX(LEAST_EXCESS, EXCESS_SECONDS * tally.sent * AODV_SECOND / (double)tally.span);

    if (excess > 0)
        excess *= congestion_weight(tally);
    /* No link explains this. It also has every hop reach its limit at the same receipt. */
    if (tally.arrived == 0 && tally.sent >= LEAST_FOR_TOTAL_LOSS)
        excess = MAX(excess, 2 * limit / LOSSY_RECEIPTS);
    suspect->excess = MIN(MAX(suspect->excess + excess, 0), 2 * limit);
    suspect->delivers = tally.arrived > 0;
    suspect->lossy = excess > 0 ? suspect->lossy + 1 : 0;
    if (suspect->excess == 0)
        dest->deferrals = 0;
    /* The loss was further on, and has been mended there. */
    if (suspect->excess == 0 && tally.sent >= LEAST_FOR_TOTAL_LOSS && tally.arrived >= tally.sent &&
        !dest->attempt)
        suspect->avoid_until = 0;
    if (suspect->excess >= limit && suspect->lossy >= LOSSY_RECEIPTS)
        detour_plan(ctx, dest, suspect);
    return excess > 0 && aodv_now(ctx) >= dest->rest_until;
}

bool expects_receipts(struct aodv_context *ctx, struct aodv_addr addr)
{
    const struct destination *dest = destination_get(ctx, addr);

    return dest && dest->gives_receipts && aodv_now(ctx) >= dest->rest_until;
}

void evidence_missing(struct aodv_context *ctx, struct aodv_addr addr, struct aodv_addr next_hop,
                      aodv_time asked_at)
{
    struct destination *dest = destination_put(ctx, addr);

    if (!dest || asked_at < dest->judged_since)
        return;

    struct suspect *suspect = suspect_put(ctx, dest, next_hop);
    /* Those from before the promise count too, once it has come. */
    if (++suspect->missing >= MISSING_RECEIPTS && dest->gives_receipts)
        detour_plan(ctx, dest, suspect);
}

/* If an avoided hop comes back, one more sign of loss is enough to leave it again. */
static void route_came_up(struct aodv_context *ctx, struct destination *dest, struct aodv_addr via)
{
    struct suspect *suspect = suspect_put(ctx, dest, via);

    suspect->unproven_since = aodv_now(ctx);
    if (aodv_now(ctx) >= suspect->avoid_until)
        return;
    suspect->excess = INFINITY;
    suspect->lossy = LOSSY_RECEIPTS - 1;
    suspect->missing = MISSING_RECEIPTS - 1;
}

/* A dropper could send a RERR before each receipt falls due. That counts as a missing one. */
static void route_went_down(struct aodv_context *ctx, struct destination *dest,
                            struct aodv_addr via, unsigned hops)
{
    struct suspect *suspect = suspect_get(dest, via);

    if (!suspect || !suspect->unproven_since || aodv_now(ctx) - suspect->unproven_since > YOUNG)
        return;
    if (!suspect->first_break)
        suspect->first_break = aodv_now(ctx);
    if (++suspect->missing >= MISSING_RECEIPTS && aodv_now(ctx) >= dest->rest_until &&
        !dest->attempt && aodv_now(ctx) - suspect->first_break >= hops * BREAK_WAIT_PER_HOP)
        detour_accuse(ctx, dest, suspect, "routes through it break before any receipt");
}

void evidence_event(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct destination *dest = destination_get(ctx, event->subject);

    if (!dest || !dest->gives_receipts || aodv_addr_equal(event->via, dest->addr))
        return;
    if (event->type == AODV_EVENT_ROUTE_UP)
        route_came_up(ctx, dest, event->via);
    if (event->type == AODV_EVENT_ROUTE_DOWN)
        route_went_down(ctx, dest, event->via, event->hops);
}
