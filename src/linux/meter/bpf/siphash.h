/* SipHash-1-3 over whole 64-bit words. base/siphash.c is the same function for the daemon. */
#ifndef AODVD_LINUX_METER_BPF_SIPHASH_H
#define AODVD_LINUX_METER_BPF_SIPHASH_H

#include "linux/meter/bpf/state.h"

INLINE __u64 rotate(__u64 word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

INLINE void sip_round(struct sip *s)
{
    s->v0 += s->v1;
    s->v2 += s->v3;
    s->v1 = rotate(s->v1, 13) ^ s->v0;
    s->v3 = rotate(s->v3, 16) ^ s->v2;
    s->v0 = rotate(s->v0, 32) + s->v3;
    s->v2 += s->v1;
    s->v1 = rotate(s->v1, 17) ^ s->v2;
    s->v3 = rotate(s->v3, 21) ^ s->v0;
    s->v2 = rotate(s->v2, 32);
    /* As FORGET(), for all four at once: one round must end before the next begins. */
    __asm__ volatile("" : "+r"(s->v0), "+r"(s->v1), "+r"(s->v2), "+r"(s->v3) : : "memory");
}

INLINE struct sip sip_begin(__u64 key0, __u64 key1)
{
    return (struct sip){key0 ^ 0x736f6d6570736575, key1 ^ 0x646f72616e646f6d,
                        key0 ^ 0x6c7967656e657261, key1 ^ 0x7465646279746573};
}

INLINE void sip_add(struct sip *s, __u64 word)
{
    s->v3 ^= word;
    sip_round(s);
    s->v0 ^= word;
}

/* `size` is in bytes. */
INLINE __u64 sip_end(struct sip s, __u64 size)
{
    sip_add(&s, size << 56);
    s.v2 ^= 0xff;
    sip_round(&s);
    sip_round(&s);
    sip_round(&s);
    return s.v0 ^ s.v1 ^ s.v2 ^ s.v3;
}

#endif
