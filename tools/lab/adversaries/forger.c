#include "forger.h"

#include "wire/numbers.h"

#define HUGE_LEAD (UINT32_C(1) << 30)
#define FORGED_LIFETIME_MS 10000

const char *const sequence_choices[] = {"huge", "small", "next", NULL};
const char *const forge_choices[] = {"rrep", "r-rreq", "both", NULL};

struct overheard {
    struct aodv_addr addr;
    bool in_use, has_seq, asked_for;
    uint32_t seq, request_id;
};

const char *forger_configure(struct aodv_context *ctx)
{
    struct forger *forger = aodv_state(ctx);

    return ENSURE_TABLE(ctx, forger->nodes, struct overheard, addr, MAX_DESTINATIONS)
               ? NULL
               : OUT_OF_MEMORY;
}

static void note(struct forger *forger, struct aodv_addr addr, const uint32_t *seq)
{
    struct overheard *node = aodv_table_put(forger->nodes, &addr);

    if (!node)
        return;
    node->in_use = true;
    if (seq) {
        node->has_seq = true;
        node->seq = *seq;
    }
}

/* Decoys are asked for once; a real search goes on asking. */
static void note_request(struct forger *forger, const struct aodv_message *request)
{
    struct overheard *node = aodv_table_put(forger->nodes, &request->dest);

    if (!node)
        return;
    node->in_use |= !(request->flags & AODV_RREQ_UNKNOWN_SEQ) ||
                    (node->asked_for && request->id - node->request_id - 1 < 4);
    node->asked_for = true;
    node->request_id = request->id;
}

void forger_listen(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct forger *forger = aodv_state(ctx);

    note(forger, msg->from, NULL);
    if (msg->kind == AODV_KIND_HELLO)
        note(forger, msg->dest, &msg->dest_seq);
    if (msg->kind == AODV_KIND_REQUEST) {
        note(forger, msg->origin, &msg->origin_seq);
        note_request(forger, msg);
    }
}

bool forger_smells_trap(struct aodv_context *ctx, const struct aodv_message *request)
{
    const struct forger *forger = aodv_state(ctx);
    const struct overheard *node = aodv_table_get(forger->nodes, &request->dest);

    return !node || !node->in_use || (aodv_addr_is_set(request->to) && request->ttl == 1);
}

bool forger_is_prey(struct aodv_context *ctx, const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REQUEST && !aodv_owns(ctx, msg->dest) &&
           !aodv_owns(ctx, msg->origin);
}

static uint32_t forged_seq(struct aodv_context *ctx, const struct aodv_message *request)
{
    const struct forger_options *opt = aodv_options(ctx);
    const struct forger *forger = aodv_state(ctx);
    const struct overheard *dest = aodv_table_get(forger->nodes, &request->dest);
    bool asked = !(request->flags & AODV_RREQ_UNKNOWN_SEQ);
    uint32_t seq = asked ? request->dest_seq : 0;

    if (dest && dest->has_seq && (!asked || aodv_seq_ahead(dest->seq, seq) > 0))
        seq = dest->seq;
    if (opt->sequence == SEQUENCE_HUGE)
        return seq + HUGE_LEAD;
    return seq + (opt->sequence == SEQUENCE_SMALL ? (uint32_t)random_between(ctx, 10, 30) : 1);
}

void forger_compose(struct aodv_context *ctx, struct aodv_message *reply,
                    const struct aodv_message *request)
{
    *reply = (struct aodv_message){
        .to = request->from,
        .ttl = (uint8_t)aodv_self(ctx)->diameter,
        .reliable = true,
        .type = AODV_RREP,
        .hops = (uint8_t)random_between(ctx, 1, 3),
        .dest = request->dest,
        .dest_seq = forged_seq(ctx, request),
        .origin = request->origin,
        .lifetime_ms = FORGED_LIFETIME_MS,
    };
    /* A false gateway claims the narrowest network that is worth having, to beat wider ones. */
    if (!aodv_prefix_contains(aodv_self(ctx)->mesh, request->dest))
        reply->prefix_size = 24;
}

void forger_send(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct forger_options *opt = aodv_options(ctx);
    struct forger *forger = aodv_state(ctx);
    struct aodv_message flood = *reply;

    forger->forged++;
    if (opt->forge != FORGE_R_RREQ)
        aodv_send(ctx, reply, NULL);
    if (opt->forge == FORGE_RREP)
        return;
    flood.to = NO_ADDRESS;
    flood.type = MSG_REVERSE_REQUEST;
    flood.id = (uint32_t)random_between(ctx, 0, UINT32_MAX);
    ext_set_u32(&flood, EXT_HASH, (uint32_t)random_between(ctx, 0, UINT32_MAX));
    aodv_send(ctx, &flood, NULL);
}

void forger_answer(struct aodv_context *ctx, const struct aodv_message *request)
{
    struct aodv_message reply;

    forger_compose(ctx, &reply, request);
    forger_send(ctx, &reply);
}

enum aodv_verdict forger_swallow(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct forger_options *opt = aodv_options(ctx);
    bool for_others =
        forger_is_prey(ctx, msg) || (msg->kind == AODV_KIND_REPLY && !aodv_owns(ctx, msg->origin));

    return for_others && !opt->relay ? AODV_DROP : AODV_ACCEPT;
}

bool forger_drop_packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest)
{
    struct forger *forger = aodv_state(ctx);

    (void)dest;
    if (aodv_owns(ctx, source))
        return true;
    forger->dropped++;
    return false;
}

void forger_status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct forger *forger = aodv_state(ctx);

    counter(sink, "forged", forger->forged);
    counter(sink, "dropped", forger->dropped);
}
