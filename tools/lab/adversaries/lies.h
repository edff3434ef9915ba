/*
 * What a relay that harms data can do to the messages of `receipts`, to hide that or to blame
 * others. With keys it authenticates its lies properly.
 */
#ifndef AODVD_LAB_LIES_H
#define AODVD_LAB_LIES_H

#include "policy/receipts/format.h"

enum report_lie {
    REPORT_TRUTH,
    REPORT_SENT,     /* it has sent on all that it got */
    REPORT_NOT_SEEN, /* it got nothing */
    REPORT_BLIND,    /* it takes no samples */
    REPORT_CUT,      /* its next hop has not answered */
    REPORT_SPOILED,  /* it changes the entry that is furthest on, to frame that hop */
    REPORT_PADDED,   /* it adds bytes, so that hops before it run out of room */
    REPORT_BROKEN,   /* its link onward is gone */
    REPORT_FORGED,   /* it is the destination, and all has arrived */
};

extern const char *const report_choices[];

#define REMEMBERED_AUDITS 8

struct liar {
    struct heard_audit {
        uint32_t id;
        struct audit audit;
        struct mac_input input;
    } audits[REMEMBERED_AUDITS];
    unsigned count;
};

/* Give it each message that comes in, and each report that goes out. */
void liar_listen(struct aodv_context *ctx, struct liar *liar, const struct aodv_message *msg);
void liar_report(struct aodv_context *ctx, struct liar *liar, struct aodv_message *report,
                 enum report_lie lie);
/* Has an offer that is being passed on claim the shortest way that could be: straight to the
 * destination, or, with `through` set, by that node. */
void lie_in_offer(struct aodv_context *ctx, struct aodv_message *offer, struct aodv_addr through);

#endif
