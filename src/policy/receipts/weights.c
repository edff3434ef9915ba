/*
 * A faulty link shows that one of its ends is bad, but not which. Avoiding only the link would let
 * a dropper cost data once for each of its neighbors. So nodes get weights too, by the chance that
 * each is bad: if A - J and B - J are both faulty, J explains both, and A and B are mostly cleared.
 *
 * The chances come from belief propagation over the faulty links.
 */
#include "policy/receipts/source.h"

#include <math.h>

#define MAX_FAULTS 128
#define PASSES 8
/* Log-odds that a node is bad: beforehand, what its own admission adds, and of this node itself. */
#define PRIOR (-1.4)
#define ADMISSION 5.0
#define OWN (-8.0)
/* What one unit of a node's log-odds costs: a share of its worst link's weight, which is small so
 * that a path past many suspects is still lighter than one link that has failed; but at least a few
 * hops. */
#define NODE_SHARE (1.0 / 64)
#define LEAST_NODE_UNIT (5 * LEAST_COST)
/* A faulty link weighs what it loses beyond the usual, and at least this. */
#define LEAST_LINK_WEIGHT (30 * LEAST_COST)

struct fault {
    struct link *link;
    struct aodv_addr ends[2];
    double against[2]; /* the log-odds that this link adds to each end */
};

struct faults {
    struct fault list[MAX_FAULTS];
    size_t count;
};

/* ln(1 + e^x), which is -ln(1 - p) for the log-odds x. */
static double softplus(double x)
{
    return fmax(x, 0) + log1p(exp(-fabs(x)));
}

static double log_odds(struct aodv_context *ctx, const struct faults *faults, struct aodv_addr node,
                       const struct fault *except)
{
    double odds = PRIOR;
    bool admitted = false;

    if (aodv_owns(ctx, node))
        return OWN;
    for (const struct fault *fault = faults->list; fault < faults->list + faults->count; fault++) {
        admitted |= aodv_addr_equal(fault->link->confessed, node);
        for (int end = 0; end < 2 && fault != except; end++)
            if (aodv_addr_equal(fault->ends[end], node))
                odds += fault->against[end];
    }
    return odds + (admitted ? ADMISSION : 0);
}

/* A link that is merely poor says nothing about its ends. Of too many others, those last used
 * count. */
static void find_faults(struct aodv_context *ctx, struct faults *faults)
{
    const struct state *state = aodv_state(ctx);
    size_t found = 0;

    AODV_TABLE_FOREACH(struct link, link, state->links)
        if (link_is_faulty(ctx, link) && link->unexplained)
            faults->list[found++ % MAX_FAULTS] =
                (struct fault){link, {link->ends.near, link->ends.far}};
    faults->count = MIN(found, MAX_FAULTS);
    /* The likelier that the other end is good, the more a link counts against this one. */
    for (int pass = 0; pass < PASSES; pass++)
        for (struct fault *fault = faults->list; fault < faults->list + faults->count; fault++)
            for (int end = 0; end < 2; end++)
                fault->against[end] = softplus(-log_odds(ctx, faults, fault->ends[!end], fault));
}

static double suspicion(struct aodv_context *ctx, const struct faults *faults,
                        struct aodv_addr node)
{
    return 1 / (1 + exp(-log_odds(ctx, faults, node, NULL)));
}

double weights_suspicion(struct aodv_context *ctx, struct aodv_addr node)
{
    struct faults faults;

    find_faults(ctx, &faults);
    return suspicion(ctx, &faults, node);
}

bool weights_has_culprit(struct aodv_context *ctx, const struct path *path)
{
    struct faults faults;

    find_faults(ctx, &faults);
    for (size_t i = 0; i + 1 < path->length; i++)
        if (suspicion(ctx, &faults, path->hops[i]) >= NEARLY_CERTAIN)
            return true;
    return false;
}

bool weights_show_harm(struct aodv_context *ctx)
{
    struct faults faults;

    find_faults(ctx, &faults);
    for (const struct fault *fault = faults.list; fault < faults.list + faults.count; fault++) {
        const struct link *link = fault->link;

        if (link->repeats > 0 || !(link->by_silence || link->breaking) ||
            fmax(suspicion(ctx, &faults, fault->ends[0]),
                 suspicion(ctx, &faults, fault->ends[1])) >= NEARLY_CERTAIN)
            return true;
    }
    return false;
}

/* A full list keeps the greatest. */
static void add(struct weights *weights, struct aodv_addr a, struct aodv_addr b, double cost)
{
    uint32_t name = weight_name(weights->salt, a, b);
    struct weight *slot = weights->items;

    while (slot < weights->items + weights->count && slot->name != name)
        slot++;
    if (slot == weights->items + MAX_WEIGHTS) {
        slot = weights->items;
        for (size_t i = 1; i < MAX_WEIGHTS; i++)
            if (weights->items[i].cost < slot->cost)
                slot = &weights->items[i];
    } else if (slot == weights->items + weights->count) {
        weights->items[weights->count++].cost = 0;
    }
    if (cost > slot->cost)
        *slot = (struct weight){name, cost};
}

void weights_gather(struct aodv_context *ctx, struct weights *weights, uint32_t salt)
{
    const struct state *state = aodv_state(ctx);
    struct faults faults;

    weights->salt = salt;
    weights->per_hop = (uint32_t)(-COST_OF_LOSS * log(1 - evidence_usual_loss(ctx)));
    weights->count = 0;
    find_faults(ctx, &faults);
    for (const struct fault *fault = faults.list; fault < faults.list + faults.count; fault++) {
        for (int end = 0; end < 2; end++) {
            /* Beyond what any unknown node would have. */
            double excess =
                softplus(log_odds(ctx, &faults, fault->ends[end], NULL)) - softplus(PRIOR);

            if (excess > softplus(PRIOR) / 2)
                add(weights, fault->ends[end], NO_ADDRESS,
                    excess * fmax(NODE_SHARE * fault->link->weight, LEAST_NODE_UNIT));
        }
    }
    AODV_TABLE_FOREACH(const struct link, link, state->links)
        if (link_is_faulty(ctx, link))
            add(weights, link->ends.near, link->ends.far,
                ldexp(fmax(link->weight - weights->per_hop, LEAST_LINK_WEIGHT),
                      (int)link->repeats));
}
