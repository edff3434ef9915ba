/*
 * The adapter for plugins that were built against an older aodvd/policy.h. They are converted once,
 * as they are loaded, so the rest of the engine knows only the current ABI.
 */
#ifndef AODVD_CORE_HOOKS_ABI_H
#define AODVD_CORE_HOOKS_ABI_H

#include "base/problem.h"
#include "wire/addr.h"

/* Fills in `current` from a policy of any ABI that this engine takes. */
bool abi_upgrade(struct aodv_policy *current, const struct aodv_policy *given,
                 struct aodv_text *error);
bool abi_knows_family(const struct aodv_policy *policy, enum family family);
bool abi_knows_event(const struct aodv_policy *policy, enum aodv_event_type type);

#endif
