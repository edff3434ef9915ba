/*
 * The policies that are built in. Each has a file of its name.
 */
#ifndef AODVD_POLICY_BUILTIN_H
#define AODVD_POLICY_BUILTIN_H

#include <aodvd/policy.h>

extern const struct aodv_policy policy_bait;
extern const struct aodv_policy policy_challenge;
extern const struct aodv_policy policy_flood_limit;
extern const struct aodv_policy policy_hash_check;
extern const struct aodv_policy policy_hmac;
extern const struct aodv_policy policy_peak;
extern const struct aodv_policy policy_probe;
extern const struct aodv_policy policy_receipts;
extern const struct aodv_policy policy_reverse;
extern const struct aodv_policy policy_rtt_check;
extern const struct aodv_policy policy_second_reply;
extern const struct aodv_policy policy_seq_gap;
extern const struct aodv_policy policy_share_blacklist;
extern const struct aodv_policy policy_sign;
extern const struct aodv_policy policy_verify, policy_verify_relays;

#endif
