/* The maps, and the memory in which the programs work on a packet. */
#ifndef AODVD_LINUX_METER_BPF_STATE_H
#define AODVD_LINUX_METER_BPF_STATE_H

#include "linux/meter/maps.h"

#include <linux/bpf.h>
#include <linux/in.h>
#include <stdbool.h>
#include <stddef.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define INLINE static inline __attribute__((always_inline))
/* The verifier checks a function that is not static only once, however often it is called. Such a
 * function takes only numbers here: a pointer to the packet would need a kernel with BTF. */
#define SEPARATE __attribute__((noinline))

enum { IP_MORE_FRAGMENTS = 0x2000, IP_FRAGMENT_OFFSET = 0x1fff };
/* A packet is hashed in blocks, of which the IP header has the first. One with more gives no
 * sample.
 */
enum { BLOCK = 64, MAX_BLOCKS = 256, ROOM = BLOCK * MAX_BLOCKS, MAX_BODY = ROOM - BLOCK };

struct ip_header {
    __u8 version_and_size, tos;
    __be16 length, id, fragment;
    __u8 ttl, protocol;
    __u16 checksum;
    struct meter_key flow;
};

/* The first bytes after the IP header. */
union transport {
    __be32 words[4];
    __be16 ports[2];
    struct {
        __be16 ports[2], length;
        __u16 checksum;
    } udp;
    struct {
        __u8 type, code;
        __u16 checksum;
    } icmp;
};

struct tcp_header {
    __be16 ports[2];
    __be32 seq, ack;
    __u8 size, flags;
    __be16 window;
    __u16 checksum;
};

/* SipHash's state */
struct sip {
    __u64 v0, v1, v2, v3;
};

/* A place in a packet that is several segments on the wire */
struct cursor {
    __u32 header;     /* the size of the transport header */
    __u32 at, left;   /* of the payload that has not been sampled yet */
    __u32 size;       /* of the next segment's payload */
    __u32 last_flags; /* TCP flags that only the last segment has */
};

struct work {
    /* Of each packet. With no IP options, one read fills both. */
    struct ip_header ip;
    union transport transport;
    __u32 load; /* this and the next two: see thinning.h */
    __u64 traits[2];
    __u64 kept;

    /* From here on, only of a packet that may give samples */
    __u32 link_header; /* its size */
    __u32 direction;   /* METER_SENT or 0 */
    /* Of one segment, as it is on the wire. Both parts are padded with zeros to whole blocks. */
    union {
        struct {
            union {
                struct ip_header ip;
                __u8 header[BLOCK];
            };
            union {
                union transport transport;
                struct tcp_header tcp;
                __u8 body[ROOM + BLOCK];
            };
        };
        __u64 words[ROOM / 8];
    } image;
    struct cursor cursor;
    struct sip hash;
    __u64 blocks;
    __u64 body_sum;                /* for the Internet checksum; not folded */
    __u16 checksum, cleared_flags; /* what the fingerprint leaves out of the transport header */
    struct meter_sample sample;

    struct meter_conflict conflict;
};

#define MAP(name, map_type, entries, key_bytes, value_bytes, flags)                                \
    struct {                                                                                       \
        __uint(type, map_type);                                                                    \
        __uint(max_entries, entries);                                                              \
        __uint(key_size, key_bytes);                                                               \
        __uint(value_size, value_bytes);                                                           \
        __uint(map_flags, flags);                                                                  \
    } name SEC(".maps")

MAP(flows, BPF_MAP_TYPE_HASH, METER_MAX_FLOWS, sizeof(struct meter_key), sizeof(struct meter_flow),
    BPF_F_NO_PREALLOC);
MAP(secrets, BPF_MAP_TYPE_HASH, METER_MAX_SECRETS, sizeof(struct meter_key),
    sizeof(struct meter_secret), BPF_F_NO_PREALLOC);
MAP(samples, BPF_MAP_TYPE_RINGBUF, METER_RING_BYTES, 0, 0, 0);
/* How many samples found the ring full */
MAP(samples_lost, BPF_MAP_TYPE_ARRAY, 1, sizeof(__u32), sizeof(__u32), 0);
/* By link */
MAP(own_addresses, BPF_MAP_TYPE_HASH, METER_MAX_LINKS, sizeof(__u32), sizeof(__be32), 0);
MAP(conflicts, BPF_MAP_TYPE_RINGBUF, 4096, 0, 0, 0);
/* Holds the program take_samples() */
MAP(sampler, BPF_MAP_TYPE_PROG_ARRAY, 1, sizeof(__u32), sizeof(__u32), 0);
/* Not the stack, which is too small. Also, without CAP_PERFMON the kernel puts a slow barrier after
 * most writes to the stack. */
MAP(work_area, BPF_MAP_TYPE_PERCPU_ARRAY, 1, sizeof(__u32), sizeof(struct work), 0);

struct meter_settings settings;

static const __u32 only_entry = 0;

INLINE struct work *get_work(void)
{
    return bpf_map_lookup_elem(&work_area, &only_entry);
}

/* Makes the compiler forget what it has worked out from a value. It would otherwise keep that for
 * later, run out of registers, and write to the stack. */
#define FORGET(value) __asm__ volatile("" : "+r"(value) : : "memory")

/* For a value that is known to be less than `limit`, a power of two. The verifier believes only a
 * mask, as the CPU may speculate past a comparison; and the compiler must not drop that mask. */
INLINE __u64 below(__u64 value, __u64 limit)
{
    FORGET(value);
    return value & (limit - 1);
}

INLINE __u32 ip_header_size(const struct ip_header *ip)
{
    return (ip->version_and_size & 0x0fU) * 4;
}

INLINE __u32 ip_body_size(const struct ip_header *ip)
{
    return bpf_ntohs(ip->length) - ip_header_size(ip);
}

INLINE bool is_later_fragment(const struct ip_header *ip)
{
    return ip->fragment & bpf_htons(IP_FRAGMENT_OFFSET);
}

/* A fragment's protocol counts as unknown, so that its bytes are taken as they come. */
INLINE __u8 whole_protocol(const struct ip_header *ip)
{
    return ip->fragment & bpf_htons(IP_MORE_FRAGMENTS | IP_FRAGMENT_OFFSET) ? 0 : ip->protocol;
}

/* 0 unless it is TCP or UDP. */
INLINE __u32 transport_header_size(const struct ip_header *ip, const union transport *transport)
{
    if (ip->protocol == IPPROTO_TCP)
        return (bpf_ntohl(transport->words[3]) >> 28) * 4;
    return ip->protocol == IPPROTO_UDP ? sizeof transport->udp : 0;
}

#endif
