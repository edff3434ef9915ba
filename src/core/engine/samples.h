/*
 * Keeps the host's samples of data packets for the policies: see struct aodv_sample.
 */
#ifndef AODVD_CORE_ENGINE_SAMPLES_H
#define AODVD_CORE_ENGINE_SAMPLES_H

#include "core/node/node.h"

extern const struct module samples_module;

/* Takes in the host's new samples, and forgets flows that have ended. */
void samples_read(struct aodv_node *node);
const struct aodv_sample *samples_of(const struct aodv_node *node, const struct aodv_flow_key *key,
                                     size_t *count);

#endif
