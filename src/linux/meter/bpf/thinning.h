/*
 * Which packets of a flow give samples. A flow's load is its packets in this window of time and the
 * last. Up to FULL_LOAD, all do. Each doubling beyond that halves the share, by one more bit that
 * must be zero in a hash of the packet. So a node with a lower load keeps all that one with a
 * higher load does.
 *
 * There are two such hashes, and either may pick a packet. Every node can work out the public one.
 * The other needs the flow's secret, which only its two ends have.
 *
 * All nodes must agree on these rules, so they are part of the wire format. A window is 250 ms, and
 * FULL_LOAD is 256. A source asks only about packets that would be kept at four times its load. H
 * is SipHash-1-3.
 *
 * Both hashes cover two 64-bit words. The first is bytes 0 to 3 of the IP payload, the IP ID XOR
 * the fragment offset, and the IP length. The second is bytes 12 to 15, and 8 to 11. For TCP that
 * is no fragment, the first has 0 in place of the ID, and the second has bytes 4 to 7 in place of
 * 12 to 15.
 *
 *   Hash    Known to; function
 *   Public  Every node; With m(x) = (x XOR x >> 32) * 0x9e3779b97f4a7c15, the high 32 bits of
 *           m(m(m(first) + second))
 *   Secret  The flow's ends, with keys; H over both words, little-endian. Its key is H of the byte
 *           0 and H of the byte 1, each under the ends' peer key
 */
#ifndef AODVD_LINUX_METER_BPF_THINNING_H
#define AODVD_LINUX_METER_BPF_THINNING_H

#include "linux/meter/bpf/siphash.h"

#define WINDOW_NS 250000000ULL
#define FULL_LOAD 256
/* Windows begin at other times on other nodes, and queues bunch packets. So a sender promises that
 * others keep a packet only if they would at this many times its own load. */
#define LOAD_MARGIN 4

/* Beside the METER_KEPT_* flags: this node keeps the packet. */
#define KEPT_HERE 0x80

/* Counts packets, and returns the load with them. If two CPUs begin a window at once, the load is
 * too low for that window, and more is kept than need be. */
INLINE __u32 add_load(struct meter_flow *flow, struct meter_way *way, __u32 packets, __u64 now)
{
    __u32 before = way->packets;

    if (now >= way->window_end) {
        way->at_last_window = now - way->window_end < WINDOW_NS ? way->at_window : before;
        way->at_window = before;
        way->window_end = now + WINDOW_NS;
        flow->epoch = settings.epoch;
    }
    __sync_fetch_and_add(&way->packets, packets);
    return way->packets - way->at_last_window;
}

/* Whether the low ceil(log2(load / FULL_LOAD)) bits are zero: that is, whether the lowest bit that
 * is set is worth load / FULL_LOAD or more. */
INLINE bool passes(__u64 hash, __u64 load)
{
    return (hash ^ (hash - 1)) / 2 >= (load - 1) / FULL_LOAD;
}

INLINE __u64 verdict(__u64 hash, __u64 load, __u64 promise)
{
    if (!passes(hash, load))
        return 0;
    return passes(hash, LOAD_MARGIN * load) ? KEPT_HERE | promise : KEPT_HERE;
}

INLINE __u64 public_hash(const __u64 traits[2])
{
    const __u64 golden_ratio = 0x9e3779b97f4a7c15;
    __u64 first = little_endian(traits[0]);
    __u64 mixed = (first ^ first >> 32) * golden_ratio + little_endian(traits[1]);

    mixed = (mixed ^ mixed >> 32) * golden_ratio;
    return (mixed ^ mixed >> 32) * golden_ratio >> 32;
}

/* What the hashes cover: the ports, the length and, for TCP, the sequence and acknowledgment
 * numbers. For all else, the IP header's serial number, and the 8 bytes with which the payload of
 * UDP or ICMP begins. */
INLINE void read_traits(__u64 traits[2], const struct ip_header *ip,
                        const union transport *transport)
{
    __u64 first = (__u64)bpf_ntohl(transport->words[0]) << 32 | (__u16)ip_packet_size(ip);
    __u64 second = bpf_ntohl(transport->words[1]);

    /* Or the compiler chooses between two pointers, which the verifier refuses. */
    FORGET(second);
    if (whole_protocol(ip) != IPPROTO_TCP) {
        first |= (__u64)ip_serial(ip, transport) << 16;
        second = bpf_ntohl(transport->words[3]);
    }
    traits[0] = little_endian(first);
    traits[1] = little_endian(second << 32 | bpf_ntohl(transport->words[2]));
}

INLINE __u64 secret_hash(const struct meter_secret *secret, const __u64 traits[2])
{
    struct sip hash = sip_begin(secret->key[0], secret->key[1]);

    sip_add(&hash, &traits[0]);
    sip_add(&hash, &traits[1]);
    return sip_end(hash, 2 * sizeof *traits);
}

/* Whether to keep a packet. Sets work->kept to 0, or to KEPT_HERE with any METER_KEPT_* flags. */
INLINE bool pick(struct work *work, const struct ip_header *ip, const union transport *transport)
{
    read_traits(work->traits, ip, transport);
    work->kept = verdict(public_hash(work->traits), work->load, METER_KEPT_BY_ALL);
    FORGET(work);

    const struct meter_secret *secret =
        settings.has_secrets ? bpf_map_lookup_elem(&secrets, &work->ip.flow) : NULL;
    if (secret) {
        __u64 hash = secret_hash(secret, work->traits);

        FORGET(work);
        work->kept |= verdict(hash, work->load, METER_KEPT_BY_SECRET);
    }
    return work->kept;
}

#endif
