/*
 * A node says that data was lost through its next hop. Requests carry one such accusation, and
 * flooded replies a list.
 */
#ifndef AODVD_POLICY_RECEIPTS_ACCUSATION_H
#define AODVD_POLICY_RECEIPTS_ACCUSATION_H

#include "policy/lib/common.h"

#define MAX_ACCUSATIONS 12

struct accusations {
    struct accusation {
        struct aodv_addr accuser, accused;
        aodv_time expires; /* not on the wire */
    } items[MAX_ACCUSATIONS];
    size_t count;
};

void accusations_read(struct accusations *list, const struct aodv_message *msg);
void accusations_write(const struct accusations *list, struct aodv_message *msg);
/* A request's originator may make one accusation. Unset if it makes none. */
struct aodv_addr accused_by_searcher(const struct aodv_message *request);
/* Returns whether the list had it already. */
bool accusations_add(struct accusations *list, struct accusation accusation);
void accusations_expire(struct accusations *list, aodv_time now);
unsigned accusations_weight(const struct accusations *list, struct aodv_addr node);

#endif
