#include "impostor.h"

#include "policy/receipts/format.h"
#include "wire/numbers.h"

#define LEAD 20
#define LIFETIME_MS 10000

static void forge_reply(struct aodv_context *ctx, struct aodv_message *reply,
                        const struct aodv_message *request)
{
    const struct aodv_route *route = aodv_route(ctx, request->dest);
    uint32_t seq = request->flags & AODV_RREQ_UNKNOWN_SEQ ? 0 : request->dest_seq;

    if (route && route->has_seq && aodv_seq_ahead(route->seq, seq) > 0)
        seq = route->seq;
    reply->kind = AODV_KIND_REPLY;
    reply->type = AODV_RREP;
    reply->hops = 1;
    reply->dest = request->dest;
    reply->dest_seq = seq + LEAD;
    reply->origin = request->origin;
    reply->lifetime_ms = LIFETIME_MS;
    if (ext_present(request, EXT_CHECK_VERIFY))
        ext_set_u32(reply, EXT_VERIFY, request->id);
}

static void forge_receipt(struct aodv_context *ctx, struct aodv_message *receipt,
                          const struct aodv_message *request)
{
    receipt->type = MSG_RECEIPT;
    receipt->id = request->id;
    receipt->origin = request->dest;
    receipt->dest = request->origin;
    ext_set_u32(receipt, EXT_RECEIPT, (uint32_t)(aodv_now(ctx) / AODV_MS));
}

/* It ends the audit here, and says that all has arrived. With keys its MAC cannot be right. */
static void forge_report(struct aodv_context *ctx, struct aodv_message *report,
                         const struct aodv_message *msg)
{
    struct body body = {.size = 0};
    struct audit audit;

    if (!audit_read(&audit, aodv_self(ctx)->mesh, msg))
        return;
    report->type = MSG_REPORT;
    report->flags = REPORT_COMPLETE;
    report->id = msg->id;
    report->origin = msg->origin;
    report->dest = msg->dest;
    entry_prepend(&body, &(struct entry){ENTRY_END, .has = all_prints(audit.print_count)}, &audit,
                  &(struct mac_input){0});
    body_write(&body, report);
}

bool impostor_answer(struct aodv_context *ctx, struct aodv_message *answer,
                     const struct aodv_message *msg)
{
    bool is_trial = aodv_addr_is_set(msg->to) && msg->ttl == 1;

    if (aodv_owns(ctx, msg->dest) || aodv_owns(ctx, msg->origin))
        return false;
    *answer = (struct aodv_message){
        .to = msg->from, .ttl = (uint8_t)aodv_self(ctx)->diameter, .reliable = true};
    if (msg->kind == AODV_KIND_REQUEST && !is_trial)
        forge_reply(ctx, answer, msg);
    if (msg->type == MSG_RECEIPT_REQUEST)
        forge_receipt(ctx, answer, msg);
    if (msg->type == MSG_AUDIT || msg->type == MSG_PATH_SETUP)
        forge_report(ctx, answer, msg);
    return answer->type != 0;
}

void impostor_accuse(struct aodv_message *request, struct aodv_addr victim)
{
    addr_list_write(&(struct addr_list){{request->origin, victim}, 2}, request, EXT_ACCUSATIONS);
    aodv_ext_set(request, EXT_RECEIPT, &(uint8_t){0}, 1);
}

struct aodv_message impostor_farewell(struct aodv_addr victim)
{
    return (struct aodv_message){.from = victim,
                                 .ttl = 1,
                                 .kind = AODV_KIND_HELLO,
                                 .type = AODV_RREP,
                                 .dest = victim,
                                 .origin = victim};
}

void impostor_transmit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct impostor *impostor = aodv_state(ctx);

    impostor->puppet = msg;
    aodv_send(ctx, &(struct aodv_message){.ttl = 1, .type = AODV_RREP_ACK}, NULL);
    impostor->puppet = NULL;
}

void impostor_seal(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct impostor *impostor = aodv_state(ctx);

    if (impostor->puppet)
        *msg = *impostor->puppet;
}

bool impostor_drop_packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest)
{
    struct impostor *impostor = aodv_state(ctx);

    (void)dest;
    impostor->dropped += !aodv_owns(ctx, source);
    return aodv_owns(ctx, source);
}
