#include "policy/receipts/receipts.h"

bool suspects_configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->destinations, struct destination, addr, MAX_DESTINATIONS,
                           opt->avoid + LONGEST_REST);
}

struct destination *destination_put(struct aodv_context *ctx, struct aodv_addr addr)
{
    struct state *state = aodv_state(ctx);

    return aodv_table_put(state->destinations, &addr);
}

struct destination *destination_get(struct aodv_context *ctx, struct aodv_addr addr)
{
    const struct state *state = aodv_state(ctx);

    return aodv_table_get(state->destinations, &addr);
}

void note_promise(struct aodv_context *ctx, struct aodv_addr addr)
{
    struct destination *dest = destination_put(ctx, addr);

    if (dest)
        dest->gives_receipts = true;
}

struct suspect *suspect_get(struct destination *dest, struct aodv_addr neighbor)
{
    for (size_t i = 0; dest && i < MAX_SUSPECTS; i++)
        if (aodv_addr_equal(dest->suspects[i].neighbor, neighbor))
            return &dest->suspects[i];
    return NULL;
}

static aodv_time worth_keeping_until(const struct suspect *suspect)
{
    return MAX(suspect->seen_at + (suspect->missing || suspect->excess > 0 ? MINUTE : 0),
               suspect->avoid_until);
}

struct suspect *suspect_put(struct aodv_context *ctx, struct destination *dest,
                            struct aodv_addr neighbor)
{
    const struct options *opt = aodv_options(ctx);
    struct suspect *suspect = suspect_get(dest, neighbor);

    if (!suspect) {
        suspect = dest->suspects;
        for (size_t i = 1; i < MAX_SUSPECTS; i++)
            if (worth_keeping_until(&dest->suspects[i]) < worth_keeping_until(suspect))
                suspect = &dest->suspects[i];
    }
    if (!aodv_addr_equal(suspect->neighbor, neighbor) ||
        aodv_now(ctx) - suspect->seen_at > opt->avoid)
        *suspect = (struct suspect){.neighbor = neighbor};
    suspect->seen_at = aodv_now(ctx);
    return suspect;
}

enum avoidance avoidance_of(struct aodv_context *ctx, struct aodv_addr addr,
                            struct aodv_addr neighbor)
{
    const struct suspect *suspect = suspect_get(destination_get(ctx, addr), neighbor);

    if (!suspect || aodv_now(ctx) >= suspect->avoid_until)
        return NOT_AVOIDED;
    return suspect->delivers ? AVOIDED_LOST_SOME : AVOIDED_LOST_ALL;
}

struct suspect *current_suspect(struct aodv_context *ctx, struct destination *dest)
{
    const struct aodv_route *route = aodv_route(ctx, dest->addr);

    return route && route->valid ? suspect_get(dest, route->next_hop) : NULL;
}
