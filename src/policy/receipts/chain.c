/*
 * Each entry's MAC covers all that came from further on. So if A's entry is authentic and that of
 * its next hop B is not, then A or B has changed it: no other relay could have, without spoiling
 * A's.
 */
#include "policy/receipts/source.h"

#include <string.h>

struct hop path_hop(struct aodv_context *ctx, const struct path *path, size_t index)
{
    return (struct hop){index > 0 ? path->hops[index - 1] : aodv_self(ctx)->addr,
                        path->hops[index]};
}

/* A relay that is being introduced ends the audit. Any other node that does must speak for the
 * flow's destination. */
static bool is_authentic(struct aodv_context *ctx, const struct round *round,
                         const struct chain *chain, const struct entry *entry,
                         const struct body *body)
{
    const struct audit *audit = &round->audit;
    struct hop hop = path_hop(ctx, &chain->path, chain->count);
    struct mac_input input = {{0}, round->digest, (unsigned)chain->count + 1, hop.near};
    bool is_destination = (entry->flags & ENTRY_END) && audit->introduce != input.position;

    if (!(audit->flags & AUDIT_KEYED))
        return true;
    if (entry->credential && audit->introduce)
        aodv_take_credential(ctx, entry->credential, entry->credential_size);
    memcpy(input.fingerprints, round->fingerprints, sizeof input.fingerprints);
    return aodv_shared_key(ctx, hop.far, is_destination ? audit->flow.dest : hop.far, input.key) &&
           entry_is_authentic(entry, body, &input);
}

void chain_read(struct aodv_context *ctx, struct chain *chain, const struct round *round,
                const struct aodv_message *report)
{
    const struct path *expected = &round->expected;
    struct body body = {.size = 0};
    struct entry entry;
    size_t at = 0;

    *chain = (struct chain){{{expected->hops[0]}, 1}};
    if (report)
        body_read(&body, report);
    while (entry_read(&entry, &body, &at, &round->audit)) {
        bool authentic = is_authentic(ctx, round, chain, &entry, &body);
        struct chain_entry *kept = &chain->entries[chain->count];

        *kept = (struct chain_entry){entry.flags, entry.link_loss, entry.has};
        chain->trusted += authentic && chain->trusted == chain->count;
        chain->count++;
        chain->complete = authentic && (entry.flags & ENTRY_END);
        if ((entry.flags & ENTRY_END) || chain->count == MAX_PATH)
            return;
        /* A relay that leaves the path has no way along it. */
        if (chain->count < expected->length &&
            !aodv_addr_equal(entry.next, expected->hops[chain->count])) {
            kept->flags |= ENTRY_NO_WAY;
            entry.next = expected->hops[chain->count];
        }
        if (aodv_addr_is_set(entry.next))
            chain->path.hops[chain->path.length++] = entry.next;
        else
            kept->flags |= ENTRY_NO_WAY;
        if (kept->flags & ENTRY_NO_WAY)
            return;
    }
}
