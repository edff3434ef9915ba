/*
 * The policies that are built in. Each has a file of its name.
 */
#ifndef AODVD_POLICY_BUILTIN_H
#define AODVD_POLICY_BUILTIN_H

#include <aodvd/policy.h>

extern const struct aodv_policy policy_seq_gap;

#endif
