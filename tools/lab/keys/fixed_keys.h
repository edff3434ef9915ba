/*
 * Key files for simulated nodes, made of fixed bytes so that a seed decides a whole run. All share
 * one authority. A program that links this also gets a cache of good signatures.
 */
#ifndef AODVD_LAB_FIXED_KEYS_H
#define AODVD_LAB_FIXED_KEYS_H

#include "core/engine/engine.h"

/* Nodes are numbered from 0. An identity holds mesh key 0. Without OpenSSL these fail. */
bool give_identity(struct aodv_config *config, int node, struct aodv_addr addr,
                   struct aodv_text *error);
bool give_mesh_key(struct aodv_config *config, int number, struct aodv_text *error);
bool give_revocation(struct aodv_config *config, int node, struct aodv_text *error);

#endif
