/*
 * Messages that a policy has set aside, to judge them again a little later.
 */
#ifndef AODVD_CORE_ENGINE_POSTPONED_H
#define AODVD_CORE_ENGINE_POSTPONED_H

#include "core/hooks/policies.h"

extern const struct module postponed_module;

/* Past the bounds, or if memory runs out, the message is lost. */
void postponed_add(const struct aodv_context *ctx, const struct aodv_message *msg, aodv_time delay);

#endif
