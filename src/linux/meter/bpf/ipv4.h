/* All that the programs know of IPv4. ipv6.h has the same for IPv6, and each build takes one. */
#ifndef AODVD_LINUX_METER_BPF_IPV4_H
#define AODVD_LINUX_METER_BPF_IPV4_H

#include "linux/meter/bpf/basics.h"

#define ETHER_TYPE ETH_P_IP
#define ICMP_PROTOCOL IPPROTO_ICMP

enum { IP_MORE_FRAGMENTS = 0x2000, IP_FRAGMENT_OFFSET = 0x1fff, FIRST_MULTICAST = 0xe0 };

struct meter_key {
    __be32 source, dest;
};

struct ip_header {
    __u8 version_and_size, tos;
    __be16 length, id, fragment;
    __u8 ttl, protocol;
    __u16 checksum;
    struct meter_key flow;
};

/* Two bytes that is_unfinished() may change for a moment. */
#define SCRATCH checksum

INLINE __u32 ip_header_size(const struct ip_header *ip)
{
    return (ip->version_and_size & 0x0fU) * 4;
}

INLINE __u32 ip_packet_size(const struct ip_header *ip)
{
    return bpf_ntohs(ip->length);
}

INLINE void ip_set_body_size(struct ip_header *ip, __u32 size)
{
    ip->length = bpf_htons(ip_header_size(ip) + size);
}

INLINE bool ip_is_sound(const struct ip_header *ip)
{
    return ip->version_and_size >> 4 == 4 && ip_header_size(ip) >= sizeof *ip;
}

/* Honest relays fill in some options. */
INLINE bool ip_has_options(const struct ip_header *ip)
{
    return ip->version_and_size != 0x45;
}

INLINE bool ip_is_unicast_data(const struct ip_header *ip, const union transport *transport)
{
    (void)transport;
    return bpf_ntohl(ip->flow.dest) >> 24 < FIRST_MULTICAST;
}

INLINE bool is_later_fragment(const struct ip_header *ip, const union transport *transport)
{
    (void)transport;
    return ip->fragment & bpf_htons(IP_FRAGMENT_OFFSET);
}

/* A fragment's protocol counts as unknown, so that its bytes are taken as they come. */
INLINE __u8 whole_protocol(const struct ip_header *ip)
{
    return ip->fragment & bpf_htons(IP_MORE_FRAGMENTS | IP_FRAGMENT_OFFSET) ? 0 : ip->protocol;
}

/* 16 bits that tell packets with the same content apart. */
INLINE __u16 ip_serial(const struct ip_header *ip, const union transport *transport)
{
    (void)transport;
    return bpf_ntohs(ip->id) ^ (bpf_ntohs(ip->fragment) & IP_FRAGMENT_OFFSET);
}

INLINE void ip_next_udp_segment(struct ip_header *ip)
{
    ip->id = bpf_htons(bpf_ntohs(ip->id) + 1);
}

/* Offloads number TCP's segments as they like. */
INLINE void ip_clear_what_may_change(struct ip_header *ip)
{
    ip->tos = ip->ttl = 0;
    ip->checksum = 0;
    ip->fragment &= bpf_htons(IP_MORE_FRAGMENTS | IP_FRAGMENT_OFFSET);
    if (whole_protocol(ip) == IPPROTO_TCP)
        ip->id = 0;
}

/* For the pseudo-header; not folded. */
INLINE __u64 ip_address_sum(const struct ip_header *ip)
{
    return (__u64)ip->flow.source + ip->flow.dest;
}

#endif
