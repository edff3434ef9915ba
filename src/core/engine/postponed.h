/*
 * Received messages that wait a little before they are judged: at a policy's wish, or because they
 * came over a poor link.
 */
#ifndef AODVD_CORE_ENGINE_POSTPONED_H
#define AODVD_CORE_ENGINE_POSTPONED_H

#include "core/hooks/policies.h"
#include "core/tables/neighbors.h"

extern const struct module postponed_module;

/* Where the judging of a message goes on. */
struct resumption {
    void (*judge)(struct aodv_node *node, struct neighbor *from, struct aodv_message *msg,
                  size_t first_policy, uint32_t doubters);
    const struct aodv_policy *policy; /* a source, as in struct aodv_context; NULL for the first */
    uint32_t doubters;
};

/* False past the bounds, or if memory runs out. */
bool postponed_add(struct aodv_node *node, const struct aodv_message *msg, aodv_time delay,
                   struct resumption resumption);

#endif
