/*
 * As ipv4.h. Extension headers count as the body of a packet of an unknown protocol, so its bytes
 * are taken as they come.
 */
#ifndef AODVD_LINUX_METER_BPF_IPV6_H
#define AODVD_LINUX_METER_BPF_IPV6_H

#include "linux/meter/bpf/basics.h"

#define ETHER_TYPE ETH_P_IPV6
#define ICMP_PROTOCOL 58

enum { HOP_BY_HOP = 0, FRAGMENT_HEADER = 44, FRAGMENT_OFFSET = 0xfff8, ECHO_REPLY = 129 };

struct meter_key {
    __be32 source[4], dest[4];
};

struct ip_header {
    __be32 version_class_and_label;
    __be16 body_size;
    __u8 protocol, ttl;
    struct meter_key flow;
};

#define SCRATCH body_size

INLINE __u32 ip_header_size(const struct ip_header *ip)
{
    return sizeof *ip;
}

INLINE __u32 ip_packet_size(const struct ip_header *ip)
{
    return sizeof *ip + bpf_ntohs(ip->body_size);
}

INLINE void ip_set_body_size(struct ip_header *ip, __u32 size)
{
    ip->body_size = bpf_htons(size);
}

INLINE bool ip_is_sound(const struct ip_header *ip)
{
    return bpf_ntohl(ip->version_class_and_label) >> 28 == 6;
}

INLINE bool ip_has_options(const struct ip_header *ip)
{
    return ip->protocol == HOP_BY_HOP;
}

/* Neighbor discovery has the types after the echo's. */
INLINE bool ip_is_unicast_data(const struct ip_header *ip, const union transport *transport)
{
    return bpf_ntohl(ip->flow.dest[0]) >> 24 != 0xff &&
           !(ip->protocol == ICMP_PROTOCOL && transport->icmp.type > ECHO_REPLY);
}

INLINE bool is_later_fragment(const struct ip_header *ip, const union transport *transport)
{
    return ip->protocol == FRAGMENT_HEADER && (transport->ports[1] & bpf_htons(FRAGMENT_OFFSET));
}

INLINE __u8 whole_protocol(const struct ip_header *ip)
{
    return ip->protocol;
}

/* There is no ID. A fragment has its own in the same place as an echo its sequence number. UDP has
 * its checksum there, which may be unfinished. */
INLINE __u16 ip_serial(const struct ip_header *ip, const union transport *transport)
{
    return ip->protocol == IPPROTO_UDP ? 0 : (__u16)bpf_ntohl(transport->words[1]);
}

INLINE void ip_next_udp_segment(struct ip_header *ip)
{
    (void)ip;
}

INLINE void ip_clear_what_may_change(struct ip_header *ip)
{
    ip->version_class_and_label = 0;
    ip->ttl = 0;
}

INLINE __u64 ip_address_sum(const struct ip_header *ip)
{
    __u64 sum = 0;

#pragma unroll
    for (int i = 0; i < 4; i++)
        sum += (__u64)ip->flow.source[i] + ip->flow.dest[i];
    return sum;
}

#endif
