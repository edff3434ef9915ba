/*
 * Two numbers come from others than their owner. The one in a RERR is ignored. The one
 * that a request asks for is adopted by the destination, and could drive it around the
 * circle until no two nodes agree which of its routes is newer.
 *
 * Yet a node that has lost its state must catch up in one step. So with each number it
 * hands out a ticket, a MAC under a secret of its own, and requests bring the ticket back.
 * Without one, the number rises only slowly.
 */
#include "policy/sign/sign.h"

#include "wire/numbers.h"

#include <string.h>

/* Each broken route adds one to what the owner said. */
#define FREE_RISE 16
/* For a node that has a new key too. At this pace, half the circle takes 24 days. */
#define RISE_PRICE AODV_MS
#define RISE_BURST 1000000
#define SWEEP_PERIOD MINUTE
#define PROOF_SIZE (4 + TICKET_SIZE)

struct kept_ticket {
    struct aodv_addr owner;
    uint8_t proof[PROOF_SIZE]; /* the number and its ticket, as on the wire */
    aodv_time at;
};

bool sequence_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_TABLE(ctx, state->tickets, struct kept_ticket, owner, MAX_DESTINATIONS);
}

bool sequence_ticket(struct aodv_context *ctx, uint32_t seq, uint8_t ticket[TICKET_SIZE])
{
    struct transcript transcript;
    uint8_t key[KEY_SIZE];

    transcript_begin(&transcript, "aodvd ticket");
    transcript_add_u32(&transcript, seq);

    bool ok = trust_derive(ctx, "aodvd ticket key", key) &&
              crypto_mac(key, &transcript, ticket, TICKET_SIZE);
    crypto_wipe(key, sizeof key);
    return ok;
}

void sequence_remember(struct aodv_context *ctx, struct aodv_addr owner, uint32_t seq,
                       const uint8_t ticket[TICKET_SIZE])
{
    struct state *state = aodv_state(ctx);
    const struct aodv_route *route = aodv_route(ctx, owner);
    struct kept_ticket *kept = aodv_table_get(state->tickets, &owner);

    /* The ticket follows the table, whose numbers never fall. */
    if (kept && route && route->has_seq && aodv_seq_ahead(route->seq, seq) > FREE_RISE)
        return;
    if ((kept = aodv_table_put(state->tickets, &owner))) {
        aodv_u32_write(kept->proof, seq);
        memcpy(kept->proof + 4, ticket, TICKET_SIZE);
        kept->at = aodv_now(ctx);
        aodv_wake(ctx, kept->at + SWEEP_PERIOD);
    }
}

/* A ticket is needed for as long as the engine keeps the number, or may yet take it. */
void sequence_timer(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    if (aodv_now(ctx) >= state->sweep_at) {
        state->sweep_at = aodv_now(ctx) + SWEEP_PERIOD;
        AODV_TABLE_FOREACH(struct kept_ticket, kept, state->tickets)
            if (aodv_now(ctx) - kept->at >= SWEEP_PERIOD && !aodv_route(ctx, kept->owner))
                aodv_table_delete(state->tickets, kept);
    }
    if (aodv_table_next(state->tickets, NULL))
        aodv_wake(ctx, state->sweep_at);
}

static const uint8_t *proof_in(const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *proof = aodv_ext_get(msg, EXT_TICKET, &size);

    return size == PROOF_SIZE ? proof : NULL;
}

static uint32_t highest_proven(struct aodv_context *ctx, const struct aodv_message *request)
{
    uint32_t own = aodv_self(ctx)->seq;
    const uint8_t *proof = proof_in(request);
    uint8_t right[TICKET_SIZE];

    if (proof && aodv_seq_ahead(aodv_u32_read(proof), own) > 0 &&
        sequence_ticket(ctx, aodv_u32_read(proof), right) &&
        crypto_equal(right, proof + 4, TICKET_SIZE))
        return aodv_u32_read(proof);
    return own;
}

static void cap_request(struct aodv_context *ctx, struct aodv_message *request)
{
    struct state *state = aodv_state(ctx);

    if (aodv_seq_ahead(request->dest_seq, aodv_self(ctx)->seq) <= FREE_RISE)
        return;

    uint32_t proven = highest_proven(ctx, request);
    int64_t wanted = (int64_t)aodv_seq_ahead(request->dest_seq, proven) - FREE_RISE;
    if (wanted <= 0)
        return;
    state->rise_spent = MAX(state->rise_spent, aodv_now(ctx));

    int64_t granted = MIN(wanted, RISE_BURST - (state->rise_spent - aodv_now(ctx)) / RISE_PRICE);
    state->rise_spent += granted * RISE_PRICE;
    state->capped += granted < wanted;
    request->dest_seq = proven + FREE_RISE + (uint32_t)granted;
}

void sequence_receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    const uint8_t *proof = proof_in(msg);

    if (msg->kind == AODV_KIND_HELLO && proof)
        sequence_remember(ctx, msg->from, msg->dest_seq, proof + 4);
    if (!opt->require)
        return;
    if (msg->kind == AODV_KIND_REQUEST && aodv_owns(ctx, msg->dest) &&
        aodv_prefix_contains(aodv_self(ctx)->mesh, msg->dest) &&
        !(msg->flags & AODV_RREQ_UNKNOWN_SEQ) && !aodv_seen(ctx, msg))
        cap_request(ctx, msg);
    /* The engine then adds one to its own entry, which is all that a broken route needs. */
    for (size_t i = 0; i < msg->unreachable_count; i++) {
        const struct aodv_route *route = aodv_route(ctx, msg->unreachable[i].dest);

        if (msg->unreachable[i].seq != 0 ||
            aodv_prefix_contains(aodv_self(ctx)->mesh, msg->unreachable[i].dest))
            msg->unreachable[i].seq = route ? route->seq : 0;
    }
}

static uint32_t distance(const uint8_t *proof, uint32_t seq)
{
    return MIN(aodv_u32_read(proof) - seq, seq - aodv_u32_read(proof));
}

void sequence_send(struct aodv_context *ctx, struct aodv_message *msg,
                   const struct aodv_message *relayed)
{
    const struct state *state = aodv_state(ctx);
    uint8_t own[PROOF_SIZE];

    if (msg->kind == AODV_KIND_HELLO && sequence_ticket(ctx, msg->dest_seq, own + 4)) {
        aodv_u32_write(own, msg->dest_seq);
        aodv_ext_set(msg, EXT_TICKET, own, sizeof own);
    }
    if (msg->kind != AODV_KIND_REQUEST || (msg->flags & AODV_RREQ_UNKNOWN_SEQ))
        return;

    const struct kept_ticket *kept = aodv_table_get(state->tickets, &msg->dest);
    const uint8_t *best = relayed ? proof_in(relayed) : NULL;
    if (kept && (!best || distance(kept->proof, msg->dest_seq) <= distance(best, msg->dest_seq)))
        best = kept->proof;
    if (best)
        aodv_ext_set(msg, EXT_TICKET, best, PROOF_SIZE);
}
