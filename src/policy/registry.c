#include "registry.h"

#include "builtin.h"

#include <strings.h>

const struct aodv_policy *const builtin_policies[] = {
    &policy_seq_gap,
    NULL,
};

const struct mode modes[] = {
    {"none", {NULL}},
    {"abhm", {"seq-gap"}},
    {"standard", {"seq-gap"}},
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
