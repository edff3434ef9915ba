/*
 * The mesh keys that a node was given, and MACs under all of them at once. A node has several
 * while the mesh changes from one key to the next.
 */
#ifndef AODVD_POLICY_LIB_KEYRING_H
#define AODVD_POLICY_LIB_KEYRING_H

#include "keys/keys.h"

struct keyring {
    uint8_t keys[MAX_MESH_KEYS][KEY_SIZE];
    size_t count;
    char problem[160];
};

/* The keys of `mesh-key`, or else the one in `identity`, or else none. */
const char *keyring_load(struct keyring *ring, struct aodv_context *ctx);
/* Writes one MAC of `each` bytes for each key, and returns the size of them all. */
size_t keyring_mac(const struct keyring *ring, const struct transcript *transcript, size_t each,
                   uint8_t *macs);
/* Whether any of the MACs is right for any of the keys. */
bool keyring_check(const struct keyring *ring, const struct transcript *transcript, size_t each,
                   const uint8_t *macs, size_t size);

#endif
