/*
 * The traits of messages (enum aodv_trait). Those of the built-in types are part of the wire
 * format, so they hold on a node that does not run the policy that owns the type.
 */
#ifndef AODVD_WIRE_TRAITS_H
#define AODVD_WIRE_TRAITS_H

#include <aodvd/policy.h>

unsigned message_traits(const struct aodv_message *msg);
/* `rules` may be NULL. */
unsigned traits_by_rules(const struct aodv_trait_rule *rules, const struct aodv_message *msg);

#endif
