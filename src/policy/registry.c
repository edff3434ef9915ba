#include "policy/registry.h"

#include "policy/builtin.h"

#include <strings.h>

/* clang-format off */
const struct aodv_policy *const builtin_policies[] = {
    &policy_bait,
    &policy_challenge,
    &policy_flood_limit,
    &policy_hash_check,
    &policy_peak,
    &policy_probe,
    &policy_receipts,
    &policy_reverse,
    &policy_rtt_check,
    &policy_second_reply,
    &policy_seq_gap,
    &policy_share_blacklist,
    &policy_verify,
    &policy_verify_relays,
#if HAVE_OPENSSL
    &policy_hmac,
    &policy_sign,
#endif
    NULL,
};
/* clang-format on */

#define STANDARD "challenge", "flood-limit", "receipts", "verify"

const struct mode modes[] = {
    {"none", {NULL}},
    {"abhm", {"seq-gap"}},
    {"ids", {"second-reply"}},
    {"r-aodv", {"reverse"}},
    {"rid", {"reverse", "second-reply"}},
    {"erid", {"reverse", "second-reply", "hash-check", "rtt-check"}},
    {"mr", {"peak", "share-blacklist"}},
    {"eaodv", {"bait", "share-blacklist"}},
    {"probe-peak", {"bait", "peak", "share-blacklist"}},
    {"brm", {"probe"}},
    {"spaodv", {"verify"}},
    {"maodv", {"verify-relays"}},
    {"saodv", {"sign"}},
    {"standard", {STANDARD}, .has_no_paper = true},
    {"strict", {STANDARD, "hmac", "sign"}, .has_no_paper = true},
    {NULL},
};

const struct mode *mode_find(const char *name)
{
    for (const struct mode *mode = modes; mode->name; mode++)
        if (strcasecmp(mode->name, name) == 0)
            return mode;
    return NULL;
}

const struct aodv_policy *policy_find(const char *name)
{
    for (const struct aodv_policy *const *policy = builtin_policies; *policy; policy++)
        if (strcasecmp((*policy)->name, name) == 0)
            return *policy;
    return NULL;
}

const char *policy_missing_library(const char *name)
{
    bool keyed = strcasecmp(name, "hmac") == 0 || strcasecmp(name, "sign") == 0;

    return keyed && !HAVE_OPENSSL ? "OpenSSL" : NULL;
}
