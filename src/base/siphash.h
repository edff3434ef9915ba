/*
 * SipHash-1-3 (Aumasson and Bernstein), for hash tables. Neighbors choose the keys of our tables,
 * and without the secret they cannot choose ones that collide. It is here because the minimal
 * build has no crypto library.
 */
#ifndef AODVD_BASE_SIPHASH_H
#define AODVD_BASE_SIPHASH_H

#include <stddef.h>
#include <stdint.h>

struct siphash_secret {
    uint64_t words[2];
};

uint64_t siphash(struct siphash_secret secret, const void *bytes, size_t size);

#endif
