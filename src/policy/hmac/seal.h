/*
 * The HMAC extension: a stamp, and one MAC for each of the sender's keys over the
 * stamp, the IP addresses and TTL, and the message.
 */
#ifndef AODVD_POLICY_HMAC_SEAL_H
#define AODVD_POLICY_HMAC_SEAL_H

#include "policy/lib/keyring.h"

/* No two transmissions have the same. */
struct stamp {
    uint64_t index; /* random; new at each start, and before the others would wrap */
    uint32_t counter;
    uint32_t clock_ms; /* since the index was drawn */
};

void seal_add(struct aodv_message *msg, const struct keyring *ring, struct stamp stamp);
bool seal_is_right(const struct aodv_message *msg, const struct keyring *ring);
/* False if the message has none. */
bool seal_stamp(const struct aodv_message *msg, struct stamp *stamp);

#endif
