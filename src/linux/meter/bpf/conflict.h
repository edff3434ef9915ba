/*
 * Reports IP broadcasts that come from this node's own address, as linux/conflict.h does. That
 * one's packet socket slows all forwarding, and this costs only broadcasts.
 */
#ifndef AODVD_LINUX_METER_BPF_CONFLICT_H
#define AODVD_LINUX_METER_BPF_CONFLICT_H

#include "linux/meter/bpf/state.h"

INLINE bool is_own_address(const __u32 *link, const void *addr)
{
    const __be32 *own = bpf_map_lookup_elem(&own_addresses, link);

    return own && *own == *(const __be32 *)addr;
}

INLINE void look_for_conflict(struct __sk_buff *skb, struct work *work)
{
    struct meter_conflict *conflict = &work->conflict;

    conflict->link = skb->ifindex;
    if (bpf_skb_load_bytes(skb, ETH_HLEN, &work->ip, sizeof work->ip) == 0 &&
        is_own_address(&conflict->link, &work->ip.flow.source) &&
        bpf_skb_load_bytes(skb, offsetof(struct ethhdr, h_source), conflict->mac, ETH_ALEN) == 0)
        bpf_ringbuf_output(&conflicts, conflict, sizeof *conflict, 0);
}

#endif
