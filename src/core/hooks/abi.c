#include "core/hooks/abi.h"

#include <string.h>

/* Each ABI adds members at the end of struct aodv_policy, for which zero means "as before". */
static const size_t policy_sizes[AODV_POLICY_ABI + 1] = {
    [1] = offsetof(struct aodv_policy, after),
    [2] = sizeof(struct aodv_policy),
};

bool abi_upgrade(struct aodv_policy *current, const struct aodv_policy *given,
                 struct aodv_text *error)
{
    unsigned abi;

    memcpy(&abi, given, sizeof abi);
    if (abi < 1 || abi > AODV_POLICY_ABI)
        return text_fail(error, "the policy was built for ABI %u, but this aodvd takes 1 to %u",
                         abi, AODV_POLICY_ABI);
    *current = (struct aodv_policy){0};
    memcpy(current, given, policy_sizes[abi]);
    return true;
}

bool abi_knows_event(const struct aodv_policy *policy, enum aodv_event_type type)
{
    return policy->abi > 1 || type <= AODV_EVENT_WARNING;
}

bool abi_knows_family(const struct aodv_policy *policy, enum family family)
{
    return policy->abi > 1 || family == IPV4;
}
