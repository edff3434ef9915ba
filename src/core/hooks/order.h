/*
 * Whether a set of policies can run together, and in which order their hooks are called.
 */
#ifndef AODVD_CORE_HOOKS_ORDER_H
#define AODVD_CORE_HOOKS_ORDER_H

#include "core/node/config.h"

/* Sorts the list, and fails if two of its policies conflict. */
bool order_policies(struct aodv_policy_config *list, size_t count, struct aodv_text *error);

#endif
