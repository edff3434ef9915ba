/* SipHash-1-3 over whole 64-bit words. base/siphash.c is the same function for the daemon. */
#ifndef AODVD_LINUX_METER_BPF_SIPHASH_H
#define AODVD_LINUX_METER_BPF_SIPHASH_H

#include "linux/meter/bpf/state.h"

INLINE __u64 rotate(__u64 word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

/* As FORGET(), for the whole state: the compiler must finish one step before it begins the next. */
INLINE void settle(struct sip *s)
{
    __asm__ volatile("" : "+r"(s->v0), "+r"(s->v1), "+r"(s->v2), "+r"(s->v3) : : "memory");
}

INLINE void sip_round(struct sip *s)
{
    s->v0 += s->v1;
    s->v1 = rotate(s->v1, 13) ^ s->v0;
    settle(s);
    s->v2 += s->v3;
    s->v3 = rotate(s->v3, 16) ^ s->v2;
    settle(s);
    s->v0 = rotate(s->v0, 32) + s->v3;
    s->v3 = rotate(s->v3, 21) ^ s->v0;
    settle(s);
    s->v2 += s->v1;
    s->v1 = rotate(s->v1, 17) ^ s->v2;
    s->v2 = rotate(s->v2, 32);
    settle(s);
}

INLINE struct sip sip_begin(__u64 key0, __u64 key1)
{
    return (struct sip){key0 ^ 0x736f6d6570736575, key1 ^ 0x646f72616e646f6d,
                        key0 ^ 0x6c7967656e657261, key1 ^ 0x7465646279746573};
}

INLINE __u64 little_endian(__u64 word)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

/* Reads the word twice, since there is no register to keep it in. */
INLINE void sip_add(struct sip *s, const __u64 *word)
{
    s->v3 ^= little_endian(*word);
    sip_round(s);
    s->v0 ^= little_endian(*word);
}

/* `size` is in bytes. */
INLINE __u64 sip_end(struct sip s, __u64 size)
{
    s.v3 ^= size << 56;
    sip_round(&s);
    s.v0 ^= size << 56;
    s.v2 ^= 0xff;
    sip_round(&s);
    sip_round(&s);
    sip_round(&s);
    return s.v0 ^ s.v1 ^ s.v2 ^ s.v3;
}

#endif
