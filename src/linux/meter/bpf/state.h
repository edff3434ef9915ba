/* The maps, and the memory in which the programs work on a packet. */
#ifndef AODVD_LINUX_METER_BPF_STATE_H
#define AODVD_LINUX_METER_BPF_STATE_H

#include "linux/meter/maps.h"

#if defined IS_IPV6 && IS_IPV6
#include "linux/meter/bpf/ipv6.h"
#else
#include "linux/meter/bpf/ipv4.h"
#endif

/* A packet is hashed in blocks, of which the IP header has the first. One with more gives no
 * sample.
 */
enum { BLOCK = 64, MAX_BLOCKS = 256, ROOM = BLOCK * MAX_BLOCKS, MAX_BODY = ROOM - BLOCK };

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
    struct {
        struct meter_sample sample;
        struct meter_key flow;
    } report;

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

INLINE __u32 ip_body_size(const struct ip_header *ip)
{
    return ip_packet_size(ip) - ip_header_size(ip);
}

/* 0 unless it is TCP or UDP. */
INLINE __u32 transport_header_size(const struct ip_header *ip, const union transport *transport)
{
    if (ip->protocol == IPPROTO_TCP)
        return (bpf_ntohl(transport->words[3]) >> 28) * 4;
    return ip->protocol == IPPROTO_UDP ? sizeof transport->udp : 0;
}

#endif
