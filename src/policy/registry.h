/*
 * The built-in policies, and the modes that name lists of them.
 */
#ifndef AODVD_POLICY_REGISTRY_H
#define AODVD_POLICY_REGISTRY_H

#include <aodvd/policy.h>

#define DEFAULT_MODE "standard"

struct mode {
    const char *name;
    const char *policies[8]; /* NULL-terminated */
    bool has_no_paper;       /* so `literal` does not apply to it */
};

/* Each ends with a NULL, or an entry with a NULL name. */
extern const struct aodv_policy *const builtin_policies[];
extern const struct mode modes[];

const struct mode *mode_find(const char *name);
const struct aodv_policy *policy_find(const char *name);
/* For a policy that this build leaves out, the library that it needs; else NULL. */
const char *policy_missing_library(const char *name);

#endif
