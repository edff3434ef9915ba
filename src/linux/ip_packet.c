#include "linux/ip_packet.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <sys/param.h>

enum {
    V4_HEADER = 20,
    V4_MAX_ERROR = 576,
    V6_HEADER = 40,
    V6_FRAGMENT_HEADER = 8,
    ICMP_HEADER = 8
};
enum {
    V4_TOS = 1,
    V4_LENGTH = 2,
    V4_FRAGMENT = 6,
    V4_TTL = 8,
    V4_PROTOCOL = 9,
    V4_CHECKSUM = 10,
    V4_SOURCE = 12
};
enum {
    V6_LENGTH = 4,
    V6_NEXT_HEADER = 6,
    V6_HOP_LIMIT = 7,
    V6_SOURCE = 8,
    V6_FRAGMENT = V6_HEADER + 2,
    V6_FRAGMENT_ID = V6_HEADER + 4
};
enum { ICMP_CHECKSUM = 2, ICMP_ECHO_ID = 4, ICMP_MTU = 4 };
enum { UDP_SOURCE = 0, UDP_DEST = 2, UDP_LENGTH = 4, UDP_CHECKSUM = 6 };

/* What a packet's header says. Of IPv6's extension headers, it knows the one for fragments. */
struct head {
    enum family family;
    size_t size;
    uint8_t protocol;
    size_t offset; /* of a fragment, in bytes */
    bool more;     /* fragments follow */
};

static unsigned read_u16(const uint8_t *at)
{
    return (unsigned)at[0] << 8 | at[1];
}

static void write_u16(uint8_t *at, size_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static struct head head_of(const uint8_t *data, size_t size)
{
    if (data[0] >> 4 == IPVERSION)
        return (struct head){IPV4, (size_t)(data[0] & 0x0f) * 4, data[V4_PROTOCOL],
                             (size_t)(read_u16(data + V4_FRAGMENT) & IP_OFFMASK) * 8,
                             read_u16(data + V4_FRAGMENT) & IP_MF};
    if (data[V6_NEXT_HEADER] != IPPROTO_FRAGMENT || size < V6_HEADER + V6_FRAGMENT_HEADER)
        return (struct head){IPV6, V6_HEADER, data[V6_NEXT_HEADER]};
    return (struct head){IPV6, V6_HEADER + V6_FRAGMENT_HEADER, data[V6_HEADER],
                         read_u16(data + V6_FRAGMENT) & ~7U, data[V6_FRAGMENT + 1] & 1};
}

static bool is_icmp(struct head head)
{
    return head.protocol == (head.family == IPV6 ? (int)IPPROTO_ICMPV6 : IPPROTO_ICMP);
}

/* What tells one program from another on the same host: a source port, or ping's ID. */
static unsigned sender_port(struct head head, const uint8_t *data, size_t size)
{
    const uint8_t *payload = data + head.size;

    if (head.offset || size - head.size < ICMP_HEADER)
        return 0;
    if (head.protocol == IPPROTO_UDP)
        return read_u16(payload);
    /* Each connection has its own source port, so take the service's. */
    if (head.protocol == IPPROTO_TCP)
        return read_u16(payload + 2);
    return is_icmp(head) && payload[0] == (head.family == IPV6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO)
               ? read_u16(payload + ICMP_ECHO_ID)
               : 0;
}

static bool is_whole(enum family family, const uint8_t *data, size_t size)
{
    if (family == IPV6)
        return size >= V6_HEADER && data[0] >> 4 == 6 &&
               V6_HEADER + read_u16(data + V6_LENGTH) == size;
    return size >= V4_HEADER && data[0] >> 4 == IPVERSION &&
           head_of(data, size).size >= V4_HEADER && head_of(data, size).size <= size &&
           read_u16(data + V4_LENGTH) == size;
}

bool ip_parse(enum family family, uint8_t *data, size_t size, struct aodv_packet *packet)
{
    const uint32_t golden_ratio = 0x9e3779b1;

    if (!is_whole(family, data, size))
        return false;

    struct head head = head_of(data, size);
    size_t each = family_addr_size(family);
    const uint8_t *source = data + (family == IPV6 ? V6_SOURCE : V4_SOURCE);
    uint32_t program = (uint32_t)head.protocol << 16 | sender_port(head, data, size);
    *packet = (struct aodv_packet){
        .source = aodv_addr_get(source, each),
        .dest = aodv_addr_get(source + each, each),
        .asker = (aodv_u32_read(source + each - 4) * golden_ratio ^ program) * golden_ratio,
        .data = data,
        .size = size,
    };
    return true;
}

static uint16_t checksum_from(uint32_t sum, const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        sum += i % 2 ? data[i] : (uint32_t)data[i] << 8;
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

uint16_t ip_checksum(const uint8_t *data, size_t size)
{
    return checksum_from(0, data, size);
}

static void finish_v4_header(uint8_t *header, size_t header_size, size_t size)
{
    write_u16(header + V4_LENGTH, size);
    write_u16(header + V4_CHECKSUM, 0);
    write_u16(header + V4_CHECKSUM, ip_checksum(header, header_size));
}

/* Errors */

static bool is_one_host(struct aodv_prefix mesh, struct aodv_addr addr)
{
    return aodv_prefix_contains(mesh, addr) ? prefix_has_host(mesh, addr) : addr_is_unicast(addr);
}

/* Unknown types count as errors, so that two hosts can never trade errors forever. */
static bool is_icmp_query(enum family family, uint8_t type)
{
    if (family == IPV6)
        return type == ICMP6_ECHO_REQUEST || type == ICMP6_ECHO_REPLY;
    return type == ICMP_ECHO || type == ICMP_ECHOREPLY ||
           (type >= ICMP_TIMESTAMP && type <= ICMP_ADDRESSREPLY);
}

/* RFC 1812 4.3.2.7 */
static bool deserves_error(const struct aodv_packet *packet, struct head head,
                           struct aodv_prefix mesh)
{
    if (head.offset || !is_one_host(mesh, packet->source) || !is_one_host(mesh, packet->dest))
        return false;
    return !is_icmp(head) ||
           (packet->size > head.size && is_icmp_query(head.family, packet->data[head.size]));
}

static void finish_v4_error(uint8_t *out, size_t size, unsigned mtu)
{
    uint8_t *icmp = out + V4_HEADER;

    out[0] = IPVERSION << 4 | V4_HEADER / 4;
    out[V4_TOS] = IPTOS_PREC_INTERNETCONTROL; /* RFC 1812 4.3.2.5 */
    out[V4_TTL] = IPDEFTTL;
    out[V4_PROTOCOL] = IPPROTO_ICMP;
    finish_v4_header(out, V4_HEADER, size);
    icmp[0] = ICMP_DEST_UNREACH;
    icmp[1] = mtu ? ICMP_FRAG_NEEDED : ICMP_HOST_UNREACH;
    write_u16(icmp + ICMP_CHECKSUM, ip_checksum(icmp, size - V4_HEADER));
}

/* Returns the payload's checksum, which also covers the addresses, the length and the protocol
 * (RFC 8200 8.1). */
static uint16_t finish_v6_header(uint8_t *out, size_t size, uint8_t protocol, uint8_t hop_limit)
{
    out[0] |= 6 << 4;
    write_u16(out + V6_LENGTH, size - V6_HEADER);
    out[V6_NEXT_HEADER] = protocol;
    out[V6_HOP_LIMIT] = hop_limit;
    return checksum_from((uint32_t)(size - V6_HEADER) + protocol, out + V6_SOURCE,
                         size - V6_SOURCE);
}

static void finish_v6_error(uint8_t *out, size_t size, unsigned mtu)
{
    uint8_t *icmp = out + V6_HEADER;

    icmp[0] = mtu ? ICMP6_PACKET_TOO_BIG : ICMP6_DST_UNREACH;
    icmp[1] = mtu ? 0 : ICMP6_DST_UNREACH_ADDR;
    write_u16(icmp + ICMP_CHECKSUM, finish_v6_header(out, size, IPPROTO_ICMPV6, IPDEFTTL));
}

size_t icmp_error(const struct aodv_packet *packet, unsigned mtu, struct aodv_addr from,
                  struct aodv_prefix mesh, uint8_t out[ICMP_MAX_ERROR])
{
    struct head head = head_of(packet->data, packet->size);
    bool is_v6 = head.family == IPV6;
    size_t header = is_v6 ? V6_HEADER : V4_HEADER, each = family_addr_size(head.family);
    size_t size = MIN(header + ICMP_HEADER + packet->size, is_v6 ? ICMP_MAX_ERROR : V4_MAX_ERROR);

    if (!deserves_error(packet, head, mesh))
        return 0;
    memset(out, 0, header + ICMP_HEADER);
    aodv_addr_put(aodv_addr_put(out + header - 2 * each, each, from), each, packet->source);
    aodv_u32_write(out + header + ICMP_MTU, mtu);
    memcpy(out + header + ICMP_HEADER, packet->data, size - header - ICMP_HEADER);
    (is_v6 ? finish_v6_error : finish_v4_error)(out, size, mtu);
    return size;
}

size_t ipv6_to_all_nodes(const struct aodv_datagram *datagram, uint8_t *out)
{
    static const uint8_t all_nodes[AODV_MAX_ADDR_SIZE] = {0xff, 0x02, [15] = 1};
    size_t size = IPV6_UDP_HEADERS + datagram->size;
    uint8_t *udp = out + V6_HEADER;

    memset(out, 0, IPV6_UDP_HEADERS);
    write_u16(out, IPTOS_CLASS_CS6 << 4);
    memcpy(aodv_addr_put(out + V6_SOURCE, sizeof all_nodes, datagram->from), all_nodes,
           sizeof all_nodes);
    write_u16(udp + UDP_SOURCE, AODV_PORT);
    write_u16(udp + UDP_DEST, AODV_PORT);
    write_u16(udp + UDP_LENGTH, size - V6_HEADER);
    memcpy(out + IPV6_UDP_HEADERS, datagram->data, datagram->size);

    uint16_t checksum = finish_v6_header(out, size, IPPROTO_UDP, datagram->ttl);
    write_u16(udp + UDP_CHECKSUM, checksum ? checksum : UINT16_MAX);
    return size;
}

/* Fragments */

bool ip_may_fragment(const struct aodv_packet *packet, bool is_own)
{
    struct head head = head_of(packet->data, packet->size);

    if (head.family == IPV4 && !(read_u16(packet->data + V4_FRAGMENT) & IP_DF))
        return true;
    return is_own && (head.protocol == IPPROTO_UDP || is_icmp(head));
}

size_t ip_next_fragment(const struct aodv_packet *packet, unsigned mtu, uint32_t id, size_t *offset,
                        uint8_t *out)
{
    struct head head = head_of(packet->data, packet->size);
    size_t header = head.family == IPV6 ? V6_HEADER + V6_FRAGMENT_HEADER : head.size;
    size_t left = packet->size - head.size - *offset, at = head.offset + *offset;

    if (left == 0 || mtu < header + 8)
        return 0;

    size_t taken = MIN(left, (mtu - header) & ~(size_t)7);
    bool more = taken < left || head.more;
    memcpy(out, packet->data, head.size);
    memcpy(out + header, packet->data + head.size + *offset, taken);
    *offset += taken;
    if (head.family == IPV4) {
        write_u16(out + V4_FRAGMENT, at / 8 | (more ? IP_MF : 0));
        finish_v4_header(out, header, header + taken);
        return header + taken;
    }
    if (head.size == V6_HEADER)
        aodv_u32_write(out + V6_FRAGMENT_ID, id);
    write_u16(out + V6_LENGTH, V6_FRAGMENT_HEADER + taken);
    out[V6_NEXT_HEADER] = IPPROTO_FRAGMENT;
    write_u16(out + V6_HEADER, (size_t)head.protocol << 8);
    write_u16(out + V6_FRAGMENT, at | more);
    return header + taken;
}
