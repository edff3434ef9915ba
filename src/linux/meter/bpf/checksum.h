/*
 * Whether a packet's checksums are good. Fingerprints leave them out, so a relay that spoiled
 * nothing else would go unnoticed if the packet still gave a sample.
 */
#ifndef AODVD_LINUX_METER_BPF_CHECKSUM_H
#define AODVD_LINUX_METER_BPF_CHECKSUM_H

#include "linux/meter/bpf/state.h"

/* RFC 1071. The sum over data and its right checksum folds to this. */
#define GOOD_SUM 0xffff

INLINE __u16 fold(__u64 sum)
{
    sum = (sum >> 32) + (__u32)sum;
    sum = (sum >> 16) + (__u16)sum;
    sum = (sum >> 16) + (__u16)sum;
    return (__u16)((sum >> 16) + sum);
}

/* Call this while the image still has the header as it came. */
INLINE bool ip_checksum_is_good(struct work *work)
{
    return ETHER_TYPE != ETH_P_IP ||
           fold((__u32)bpf_csum_diff(NULL, 0, (__be32 *)work->image.header, BLOCK, 0)) == GOOD_SUM;
}

/*
 * Whether the kernel has left a checksum for a device to finish (CHECKSUM_PARTIAL). No packet from
 * the air is like that, but one from this host or from a veth may be.
 *
 * No field tells. But asked to adjust a checksum for a change in the payload, the kernel does
 * nothing to such a packet. So ask that of two bytes in the IP header, look, and put it back.
 */
INLINE bool is_unfinished(struct __sk_buff *skb, struct work *work)
{
    __u32 at = work->link_header + offsetof(struct ip_header, SCRATCH);
    __u16 *adjusted = &work->image.ip.SCRATCH;

    if (bpf_l4_csum_replace(skb, at, 0, 1, sizeof *adjusted) < 0)
        return false;
    bpf_skb_load_bytes(skb, at, adjusted, sizeof *adjusted);
    bpf_skb_store_bytes(skb, at, &work->ip.SCRATCH, sizeof work->ip.SCRATCH, 0);
    return *adjusted == work->ip.SCRATCH;
}

/* Call this after digest_segment(). It is also false for a tunnel's packet whose inner checksum is
 * unfinished, since that is not yet what other nodes will see. */
INLINE bool transport_checksum_is_good(struct __sk_buff *skb, struct work *work)
{
    const struct ip_header *ip = &work->ip;
    __u8 protocol = whole_protocol(ip);
    __u64 sum = work->body_sum + work->checksum + bpf_htons(work->cleared_flags);

    /* Only IPv6 gives ICMP a pseudo-header. */
    if (protocol == IPPROTO_ICMP && ETHER_TYPE == ETH_P_IP)
        return fold(sum) == GOOD_SUM;
    if (protocol != IPPROTO_TCP && protocol != ICMP_PROTOCOL &&
        (protocol != IPPROTO_UDP || work->checksum == 0))
        return !is_unfinished(skb, work);

    __u16 pseudo_header =
        fold(ip_address_sum(ip) + bpf_htons(protocol) + bpf_htons(ip_body_size(ip)));
    return fold(sum + pseudo_header) == GOOD_SUM ||
           (work->checksum == pseudo_header && is_unfinished(skb, work));
}

#endif
