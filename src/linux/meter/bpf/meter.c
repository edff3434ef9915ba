/*
 * The eBPF programs that see each packet on a mesh interface. They count it, and leave the few that
 * may give samples to a second program. They never drop a packet, and it goes on as it came.
 *
 * They must load without CAP_PERFMON, from Linux 5.13 on. So they read packets through helpers,
 * not pointers, and every loop is unrolled.
 */
#include "linux/meter/bpf/conflict.h"
#include "linux/meter/bpf/segments.h"

#include <linux/if_packet.h>
#include <linux/pkt_cls.h>

#define AODV_PORT 654
#define VLAN_ID 0x0fff
#define HEAD_SIZE (sizeof(struct ip_header) + sizeof(union transport))
/* Other filters get their turn. */
#define GO_ON TC_ACT_UNSPEC

int ether_arriving(struct __sk_buff *skb);
int ether_leaving(struct __sk_buff *skb);
int bare_arriving(struct __sk_buff *skb);
int bare_leaving(struct __sk_buff *skb);
int take_samples(struct __sk_buff *skb);

static const struct meter_flow new_flow = {0};

/* A frame for a VLAN belongs to another interface. */
INLINE bool is_ip(const struct __sk_buff *skb)
{
    return skb->protocol == bpf_htons(ETHER_TYPE) &&
           !(skb->vlan_present && skb->vlan_tci & VLAN_ID);
}

/* For a packet that is short, has IP options, or is too long for its length field. */
INLINE bool read_unusual_head(struct __sk_buff *skb, struct work *work, __u32 link_header)
{
    if (bpf_skb_load_bytes(skb, link_header, &work->ip, sizeof work->ip) < 0)
        return false;

    __u32 header = ip_header_size(&work->ip);
    __u32 length = skb->gso_size ? skb->len - link_header : ip_packet_size(&work->ip);
    if (!ip_is_sound(&work->ip) || length <= header)
        return false;

    __u32 size =
        length - header < sizeof work->transport ? length - header : sizeof work->transport;
    work->transport = (union transport){0};
    return bpf_skb_load_bytes(skb, link_header + header, &work->transport,
                              below(size - 1, sizeof work->transport) + 1) == 0;
}

INLINE bool read_head(struct __sk_buff *skb, struct work *work, __u32 link_header)
{
    return (bpf_skb_load_bytes(skb, link_header, work, HEAD_SIZE) == 0 &&
            !ip_has_options(&work->ip) && ip_packet_size(&work->ip) >= HEAD_SIZE) ||
           read_unusual_head(skb, work, link_header);
}

INLINE bool is_unicast_data(const struct work *work)
{
    return ip_is_unicast_data(&work->ip, &work->transport) &&
           !(work->transport.ports[1] == bpf_htons(AODV_PORT) && work->ip.protocol == IPPROTO_UDP &&
             !is_later_fragment(&work->ip, &work->transport));
}

INLINE __u32 packets_on_wire(const struct __sk_buff *skb, const struct work *work,
                             __u32 link_header)
{
    if (!skb->gso_size)
        return 1;
    if (skb->gso_segs)
        return skb->gso_segs;

    /* From a virtual machine, a packet comes with no count. */
    __u32 headers = link_header + ip_header_size(&work->ip) +
                    transport_header_size(&work->ip, &work->transport);
    return (skb->len - headers + skb->gso_size - 1) / skb->gso_size;
}

/* NULL if the table is full. */
INLINE struct meter_flow *obtain_flow(const struct work *work)
{
    struct meter_flow *flow = bpf_map_lookup_elem(&flows, &work->ip.flow);

    if (flow)
        return flow;
    bpf_map_update_elem(&flows, &work->ip.flow, &new_flow, BPF_NOEXIST);
    return bpf_map_lookup_elem(&flows, &work->ip.flow);
}

INLINE int watch(struct __sk_buff *skb, __u32 link_header, __u32 direction)
{
    struct work *work = is_ip(skb) ? get_work() : NULL;

    if (!work)
        return GO_ON;
    if (!direction && skb->pkt_type != PACKET_HOST) {
        if (ETHER_TYPE == ETH_P_IP && link_header == ETH_HLEN && skb->pkt_type == PACKET_BROADCAST)
            look_for_conflict(skb, work);
        return GO_ON;
    }
    if (!read_head(skb, work, link_header) || !is_unicast_data(work))
        return GO_ON;
    FORGET(work);

    struct meter_flow *flow = obtain_flow(work);
    if (!flow)
        return GO_ON;

    struct meter_way *way = direction ? &flow->sent : &flow->arrived;
    __u64 now = bpf_ktime_get_coarse_ns();
    FORGET(work);
    work->load = add_load(flow, way, packets_on_wire(skb, work, link_header), now);
    if (is_later_fragment(&work->ip, &work->transport))
        __sync_fetch_and_add(&way->later_fragments, 1);

    if (settings.takes_samples && (skb->gso_size || pick(work, &work->ip, &work->transport))) {
        work->link_header = link_header;
        work->direction = direction;
        bpf_tail_call(skb, &sampler, only_entry);
    }
    return GO_ON;
}

SEC("tc") int ether_arriving(struct __sk_buff *skb)
{
    return watch(skb, ETH_HLEN, 0);
}

SEC("tc") int ether_leaving(struct __sk_buff *skb)
{
    return watch(skb, ETH_HLEN, METER_SENT);
}

/* For links whose frames begin with the IP header */

SEC("tc") int bare_arriving(struct __sk_buff *skb)
{
    return watch(skb, 0, 0);
}

SEC("tc") int bare_leaving(struct __sk_buff *skb)
{
    return watch(skb, 0, METER_SENT);
}

/* A program of its own, so that the kernel verifies it once and not four times. */
SEC("tc") int take_samples(struct __sk_buff *skb)
{
    struct work *work = get_work();

    if (!work || !read_ip_header(skb, work))
        return GO_ON;
    if (skb->gso_size)
        sample_segments(skb, work);
    else
        sample_whole(skb, work);
    return GO_ON;
}
