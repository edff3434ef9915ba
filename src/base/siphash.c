#include "base/siphash.h"

#include <endian.h>
#include <string.h>

#define FINAL_ROUNDS 3

static uint64_t rotate(uint64_t word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

static inline void sip_round(uint64_t v[4])
{
    v[0] += v[1];
    v[2] += v[3];
    v[1] = rotate(v[1], 13) ^ v[0];
    v[3] = rotate(v[3], 16) ^ v[2];
    v[0] = rotate(v[0], 32) + v[3];
    v[2] += v[1];
    v[1] = rotate(v[1], 17) ^ v[2];
    v[3] = rotate(v[3], 21) ^ v[0];
    v[2] = rotate(v[2], 32);
}

static inline void absorb(uint64_t v[4], uint64_t word)
{
    v[3] ^= word;
    sip_round(v);
    v[0] ^= word;
}

uint64_t siphash(struct siphash_secret secret, const void *bytes, size_t size)
{
    uint64_t v[4] = {
        secret.words[0] ^ UINT64_C(0x736f6d6570736575),
        secret.words[1] ^ UINT64_C(0x646f72616e646f6d),
        secret.words[0] ^ UINT64_C(0x6c7967656e657261),
        secret.words[1] ^ UINT64_C(0x7465646279746573),
    };
    const uint8_t *input = bytes;
    uint64_t word, last = (uint64_t)size << 56;

    for (; size >= sizeof word; input += sizeof word, size -= sizeof word) {
        memcpy(&word, input, sizeof word);
        absorb(v, le64toh(word));
    }
    for (size_t i = 0; i < size; i++)
        last |= (uint64_t)input[i] << 8 * i;
    absorb(v, last);
    v[2] ^= 0xff;
    for (int i = 0; i < FINAL_ROUNDS; i++)
        sip_round(v);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}
