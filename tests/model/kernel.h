/*
 * The model's kernel: it forwards data by pins and routes, counts it, and takes samples of it.
 */
#ifndef AODVD_TESTS_KERNEL_H
#define AODVD_TESTS_KERNEL_H

#include "medium.h"

void kernel_clear(struct sim_node *node);
/* Sends the next packet of the flow with this index. */
void kernel_originate(struct sim *sim, int index);
void kernel_receive(struct sim_node *node, struct data data);

/* The engine's callbacks */
void kernel_set_route(void *user, struct aodv_prefix dest, struct aodv_next_hop via);
void kernel_remove_route(void *user, struct aodv_prefix dest);
void kernel_set_pin(void *user, const struct aodv_flow_key *key, const struct aodv_next_hop *via);
void kernel_release(void *user, const struct aodv_packet *packet, const struct aodv_next_hop *via);
void kernel_discard(void *user, const struct aodv_packet *packet, bool unreachable);
void kernel_read_flows(void *user, const struct aodv_flow_key *only);
void kernel_read_samples(void *user);
void kernel_set_secret(void *user, const struct aodv_flow_key *key,
                       const uint8_t secret[AODV_KEY_SIZE]);

#endif
