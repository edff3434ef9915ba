#include "lies.h"

#include "wire/numbers.h"

#include <string.h>

const char *const report_choices[] = {"true",    "sent",   "not-seen", "blind",  "cut",
                                      "spoiled", "padded", "broken",   "forged", NULL};

void liar_listen(struct aodv_context *ctx, struct liar *liar, const struct aodv_message *msg)
{
    (void)ctx;
    if (msg->type != MSG_AUDIT && msg->type != MSG_PATH_SETUP)
        return;

    struct heard_audit *heard = &liar->audits[liar->count++ % REMEMBERED_AUDITS];
    heard->id = msg->id;
    heard->input = (struct mac_input){{0}, audit_digest(msg), msg->hops + 1U, msg->from};
    audit_read(&heard->audit, aodv_self(ctx)->mesh, msg);
}

/* The packets that have come in, with their fingerprints. */
static uint64_t packets_seen(struct aodv_context *ctx, struct heard_audit *heard)
{
    const struct audit *audit = &heard->audit;
    uint64_t seen = 0;
    size_t count;
    const struct aodv_sample *samples =
        aodv_flow_samples(ctx, audit->flow.source, audit->flow.dest, &count);

    for (size_t at = 0; at < count; at++) {
        uint32_t print = print_of(NULL, audit->nonce, samples[at].fingerprint);

        for (size_t i = 0; i < audit->print_count; i++) {
            if (audit->prints[i] == print) {
                seen |= UINT64_C(1) << i;
                heard->input.fingerprints[i] = samples[at].fingerprint;
            }
        }
    }
    return seen;
}

/* `rest` is what came from further on. */
static void falsify(struct aodv_message *report, struct entry *own, struct body *rest,
                    enum report_lie lie)
{
    if (lie == REPORT_NOT_SEEN || lie == REPORT_BLIND)
        own->has = 0;
    own->flags = lie == REPORT_BLIND    ? ENTRY_BLIND
                 : lie == REPORT_BROKEN ? ENTRY_NO_WAY
                 : lie == REPORT_FORGED ? ENTRY_END
                                        : own->flags & ~ENTRY_DROPPED;
    if (lie == REPORT_CUT || lie == REPORT_BROKEN || lie == REPORT_FORGED) {
        rest->size = 0;
        report->flags = lie == REPORT_FORGED   ? REPORT_COMPLETE
                        : lie == REPORT_BROKEN ? REPORT_DOWN
                                               : 0;
    }
    if (lie == REPORT_SPOILED && rest->size > 0)
        rest->bytes[rest->size - 1] ^= 1;
    if (lie == REPORT_PADDED && rest->size < MAX_BODY - 30) {
        memset(rest->bytes + rest->size, 0, MAX_BODY - 30 - rest->size);
        rest->size = MAX_BODY - 30;
    }
}

/* It lets introductions and setups through, since only then does it get data to harm. */
void liar_report(struct aodv_context *ctx, struct liar *liar, struct aodv_message *report,
                 enum report_lie lie)
{
    struct heard_audit *heard = liar->audits;
    struct body body, rest;
    struct entry own;
    size_t at = 0;

    while (heard < liar->audits + REMEMBERED_AUDITS && heard->id != report->id)
        heard++;
    body_read(&body, report);
    if (lie == REPORT_TRUTH || heard == liar->audits + REMEMBERED_AUDITS ||
        heard->audit.print_count == 0 || aodv_owns(ctx, report->dest) ||
        !entry_read(&own, &body, &at, &heard->audit))
        return;
    rest.size = body.size - at;
    memcpy(rest.bytes, body.bytes + at, rest.size);
    own.has = packets_seen(ctx, heard);
    falsify(report, &own, &rest, lie);
    aodv_shared_key(ctx, heard->audit.asker, heard->audit.flow.source, heard->input.key);
    entry_prepend(&rest, &own, &heard->audit, &heard->input);
    body_write(&rest, report);
}

void lie_in_offer(struct aodv_context *ctx, struct aodv_message *offer, struct aodv_addr through)
{
    struct path path = {{through, offer->origin}, 2};

    if (!aodv_addr_is_set(through) || aodv_addr_equal(through, offer->origin))
        path = (struct path){{offer->origin}, 1};
    offer_write(offer, aodv_self(ctx)->mesh, &path, 0);
}
