/*
 * Gives samples of a packet as it is on the wire. With segmentation offload (GSO, GRO), what the
 * kernel holds as one packet is several there. Each is then built in turn in work->image.
 */
#ifndef AODVD_LINUX_METER_BPF_SEGMENTS_H
#define AODVD_LINUX_METER_BPF_SEGMENTS_H

#include "linux/meter/bpf/checksum.h"
#include "linux/meter/bpf/fingerprint.h"

/* As many as UDP may send at once, and as 64 KiB of TCP make on any link. The rest give no sample.
 */
enum { MAX_SEGMENTS = 128 };

int sample_next_segment(void);

INLINE void submit(struct work *work)
{
    if (bpf_ringbuf_output(&samples, &work->report, sizeof work->report, BPF_RB_NO_WAKEUP) == 0)
        return;

    __u32 *lost = bpf_map_lookup_elem(&samples_lost, &only_entry);
    if (lost)
        __sync_fetch_and_add(lost, 1);
}

/* `size` is from 1 to MAX_BODY. */
INLINE bool read_body(struct __sk_buff *skb, __u32 at, __u8 *to, __u32 size)
{
    return bpf_skb_load_bytes(skb, at, to, below(size - 1, ROOM) + 1) == 0;
}

INLINE bool read_ip_header(struct __sk_buff *skb, struct work *work)
{
    __builtin_memset(work->image.words, 0, BLOCK);
    return bpf_skb_load_bytes(skb, work->link_header, work->image.header,
                              below(ip_header_size(&work->ip) - 1, BLOCK) + 1) == 0 &&
           ip_checksum_is_good(work);
}

INLINE void sample_whole(struct __sk_buff *skb, struct work *work)
{
    __u32 at = work->link_header + ip_header_size(&work->ip), size = ip_body_size(&work->ip);

    if (size > 0 && size <= MAX_BODY && read_body(skb, at, work->image.body, size) &&
        digest_segment() && transport_checksum_is_good(skb, work))
        submit(work);
}

/* Sets the size of the next segment's payload; 0 after the last. */
INLINE void plan_segment(struct cursor *cursor)
{
    cursor->size = cursor->left < cursor->size ? cursor->left : cursor->size;
}

/* The image has the payload of the segment at the cursor. Gives it the headers that segmentation
 * will, samples it, and moves on. */
SEPARATE int sample_next_segment(void)
{
    struct work *work = get_work();

    if (!work)
        return 0;

    struct cursor *cursor = &work->cursor;
    __u32 body_size = cursor->header + cursor->size;

    cursor->at += cursor->size;
    cursor->left -= cursor->size;
    ip_set_body_size(&work->image.ip, body_size);
    if (work->ip.protocol == IPPROTO_UDP)
        work->image.transport.udp.length = bpf_htons(body_size);
    else if (cursor->left == 0)
        work->image.tcp.flags |= cursor->last_flags;

    if (digest_segment())
        submit(work);

    if (work->ip.protocol == IPPROTO_UDP)
        ip_next_udp_segment(&work->image.ip);
    else
        work->image.tcp.seq = bpf_htonl(bpf_ntohl(work->image.tcp.seq) + cursor->size);
    plan_segment(cursor);
    return 0;
}

/* A tunnel over UDP may leave the TCP inside it to be segmented. That cannot be followed here. */
INLINE bool is_tunnel(struct __sk_buff *skb, const struct cursor *cursor)
{
    struct bpf_sock *owner = skb->sk;

    if (skb->gso_segs && skb->gso_segs != (cursor->left + cursor->size - 1) / cursor->size)
        return true;
    owner = owner ? bpf_sk_fullsock(owner) : NULL;
    return owner && owner->protocol == IPPROTO_TCP;
}

/* Transport checksums need no check: this host has yet to make them, or did check them before it
 * merged the segments. */
INLINE void sample_segments(struct __sk_buff *skb, struct work *work)
{
    struct cursor *cursor = &work->cursor;
    __u32 at = work->link_header + ip_header_size(&work->ip);
    __u32 header = transport_header_size(&work->ip, &work->transport);

    if (header == 0 || at + header >= skb->len || header + skb->gso_size > MAX_BODY ||
        !read_body(skb, at, work->image.body, header))
        return;
    *cursor = (struct cursor){header, at + header, skb->len - at - header, skb->gso_size};
    if (work->ip.protocol == IPPROTO_TCP) {
        cursor->last_flags = work->image.tcp.flags & TCP_FIN;
        work->image.tcp.flags &= ~TCP_FIN;
    } else if (is_tunnel(skb, cursor)) {
        return;
    }
    plan_segment(cursor);

    /* Read anew: the verifier refuses to add a number that it knows on some paths only. */
    FORGET(work);
    __u8 *payload = work->image.body + below(work->cursor.header, BLOCK);
#pragma unroll MAX_SEGMENTS
    for (int i = 0; i < MAX_SEGMENTS; i++) {
        if (cursor->size == 0 || !read_body(skb, cursor->at, payload, cursor->size))
            return;
        sample_next_segment();
    }
}

#endif
