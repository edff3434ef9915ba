/*
 * Makes a sample of the segment in work->image. Its fingerprint is SipHash, under a key of zeros,
 * over that image, once all that may change on the way has been set to zero.
 *
 * All nodes must agree on this rule, so it is part of the wire format. SipHash-1-3 covers the IP
 * header and the IP payload, each padded with zeros to a multiple of 64 bytes. These count as 0:
 * TOS, TTL, the header's checksum, and all IP flags but "more fragments". In a packet that is no
 * fragment, so do the checksum of TCP, UDP or ICMP, and for TCP the IP ID and the PSH and CWR
 * flags. Audits ask about no packet that has IP options, or that left its source with a TTL under
 * 32.
 */
#ifndef AODVD_LINUX_METER_BPF_FINGERPRINT_H
#define AODVD_LINUX_METER_BPF_FINGERPRINT_H

#include "linux/meter/bpf/thinning.h"

enum { TCP_FIN = 0x01, TCP_PSH = 0x08, TCP_CWR = 0x80 };

int digest_block(__u64 block);
int digest_blocks(void);
int digest_segment(void);

/* Adds a block to the hash, and to the sum, which starts again after the IP header. Returns whether
 * there is another. */
SEPARATE int digest_block(__u64 block)
{
    struct work *work = get_work();

    if (!work)
        return 0;

    const __u64 *words = work->image.words + below(block, MAX_BLOCKS) * (BLOCK / 8);
    __u64 sum = block > 1 ? work->body_sum : 0;

#pragma unroll
    for (int i = 0; i < BLOCK / 8; i++) {
        sum += (words[i] >> 32) + (__u32)words[i];
        FORGET(sum);
    }
    work->body_sum = sum;

    struct sip hash = work->hash;
#pragma unroll
    for (int i = 0; i < BLOCK / 8; i++)
        sip_add(&hash, &words[i]);
    work->hash = hash;
    return block + 1 < work->blocks;
}

SEPARATE int digest_blocks(void)
{
#pragma unroll MAX_BLOCKS
    for (__u64 block = 0; block < MAX_BLOCKS; block++)
        if (!digest_block(block))
            break;
    return 0;
}

INLINE void take_checksum(struct work *work, __u16 *field)
{
    work->checksum = *field;
    *field = 0;
}

/* Offloads move TCP's PSH and CWR flags. A first fragment
 * keeps its transport checksum, which no node can check before the last has come. */
INLINE void clear_what_may_change(struct work *work)
{
    struct ip_header *ip = &work->image.ip;

    work->cleared_flags = 0;
    ip_clear_what_may_change(ip);
    if (whole_protocol(ip) == IPPROTO_TCP) {
        work->cleared_flags = work->image.tcp.flags & (TCP_PSH | TCP_CWR);
        work->image.tcp.flags &= ~(TCP_PSH | TCP_CWR);
        take_checksum(work, &work->image.tcp.checksum);
    } else if (whole_protocol(ip) == IPPROTO_UDP) {
        take_checksum(work, &work->image.transport.udp.checksum);
    } else if (whole_protocol(ip) == ICMP_PROTOCOL) {
        take_checksum(work, &work->image.transport.icmp.checksum);
    }
}

INLINE __u16 lower_port(const struct ip_header *ip, const union transport *transport)
{
    __u16 source = bpf_ntohs(transport->ports[0]), dest = bpf_ntohs(transport->ports[1]);

    if (is_later_fragment(ip, transport) ||
        (ip->protocol != IPPROTO_TCP && ip->protocol != IPPROTO_UDP))
        return 0;
    return source < dest ? source : dest;
}

/* Fills in work->report, and returns true, if the segment is one to keep. */
SEPARATE int digest_segment(void)
{
    struct work *work = get_work();

    if (!work)
        return false;

    const struct ip_header *ip = &work->image.ip;
    __u32 size = ip_body_size(ip);
    volatile __u8 *padding = work->image.body + below(size, ROOM);
#pragma unroll
    for (int i = 0; i < BLOCK; i++)
        padding[i] = 0;

    if (!pick(work, ip, &work->image.transport))
        return false;
    /* Nothing is promised of a packet that has IP options. */
    if (!work->direction || ip_has_options(ip))
        work->kept = 0;
    work->report.flow = ip->flow;
    work->report.sample =
        (struct meter_sample){.size = ip_packet_size(ip),
                              .port = lower_port(ip, &work->image.transport),
                              .protocol = ip->protocol,
                              .ttl = work->ip.ttl,
                              .flags = work->direction | (work->kept & ~KEPT_HERE)};

    clear_what_may_change(work);
    work->hash = sip_begin(0, 0);
    work->blocks = 1 + (size + BLOCK - 1) / BLOCK;
    digest_blocks();
    work->report.sample.fingerprint = sip_end(work->hash, work->blocks * BLOCK);
    return true;
}

#endif
