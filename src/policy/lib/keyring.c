#include "policy/lib/keyring.h"

#include <stdio.h>
#include <string.h>

static const char *load_from_identity(struct keyring *ring, const uint8_t *text, size_t size)
{
    struct identity identity;
    struct key_problem why;
    const char *problem = identity_parse(&identity, text, size, &why);

    if (problem)
        snprintf(ring->problem, sizeof ring->problem, "identity: %s", problem);
    else
        memcpy(ring->keys[ring->count++], identity.mesh_key, KEY_SIZE);
    crypto_wipe(&identity, sizeof identity);
    return problem ? ring->problem : NULL;
}

const char *keyring_load(struct keyring *ring, struct aodv_context *ctx)
{
    struct key_problem why;
    const uint8_t *text;
    size_t size;

    crypto_wipe(ring, sizeof *ring);
    while (ring->count < MAX_MESH_KEYS &&
           (text = aodv_secret(ctx, "mesh-key", ring->count, &size))) {
        const char *problem = mesh_key_parse(ring->keys[ring->count++], text, size, &why);

        if (problem) {
            snprintf(ring->problem, sizeof ring->problem, "mesh-key %zu: %s", ring->count, problem);
            return ring->problem;
        }
    }
    text = aodv_secret(ctx, "identity", 0, &size);
    return ring->count == 0 && text ? load_from_identity(ring, text, size) : NULL;
}

size_t keyring_mac(const struct keyring *ring, const struct transcript *transcript, size_t each,
                   uint8_t *macs)
{
    size_t size = 0;

    for (size_t i = 0; i < ring->count; i++)
        if (crypto_mac(ring->keys[i], transcript, macs + size, each))
            size += each;
    return size;
}

bool keyring_check(const struct keyring *ring, const struct transcript *transcript, size_t each,
                   const uint8_t *macs, size_t size)
{
    uint8_t right[DIGEST_SIZE];

    if (size % each != 0 || size > each * MAX_MESH_KEYS)
        return false;
    for (size_t i = 0; i < ring->count; i++) {
        if (!crypto_mac(ring->keys[i], transcript, right, each))
            continue;
        for (size_t at = 0; at < size; at += each)
            if (crypto_equal(right, macs + at, each))
                return true;
    }
    return false;
}
