#include "linux/ipv4.h"

#include "wire/addr.h"

#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <sys/param.h>

enum { IP_HEADER = 20, ICMP_HEADER = 8 };
enum {
    AT_TOS = 1,
    AT_LENGTH = 2,
    AT_FRAGMENT = 6,
    AT_TTL = 8,
    AT_PROTOCOL = 9,
    AT_CHECKSUM = 10,
    AT_SOURCE = 12,
    AT_DEST = 16,
};
enum { AT_ICMP_CHECKSUM = 2, AT_ICMP_ECHO_ID = 4 };

static unsigned read_u16(const uint8_t *at)
{
    return (unsigned)at[0] << 8 | at[1];
}

static void write_u16(uint8_t *at, size_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static size_t header_size(const uint8_t *data)
{
    return (size_t)(data[0] & 0x0f) * 4;
}

static bool is_later_fragment(const uint8_t *data)
{
    return read_u16(data + AT_FRAGMENT) & IP_OFFMASK;
}

/* What tells one program from another on the same host: a source port, or ping's ID. */
static unsigned sender_port(const uint8_t *data, size_t size)
{
    const uint8_t *payload = data + header_size(data);

    if (is_later_fragment(data) || size - header_size(data) < ICMP_HEADER)
        return 0;
    switch (data[AT_PROTOCOL]) {
    case IPPROTO_UDP:
        return read_u16(payload);
    case IPPROTO_TCP:
        return read_u16(payload +
                        2); /* each connection has its own source port: take the service */
    case IPPROTO_ICMP:
        return payload[0] == ICMP_ECHO ? read_u16(payload + AT_ICMP_ECHO_ID) : 0;
    default:
        return 0;
    }
}

bool ipv4_parse(uint8_t *data, size_t size, struct aodv_packet *packet)
{
    const uint32_t golden_ratio = 0x9e3779b1;

    if (size < IP_HEADER || data[0] >> 4 != IPVERSION || header_size(data) < IP_HEADER ||
        header_size(data) > size || read_u16(data + AT_LENGTH) != size)
        return false;

    uint32_t program = (uint32_t)data[AT_PROTOCOL] << 16 | sender_port(data, size);
    *packet = (struct aodv_packet){
        .source = aodv_addr_read(data + AT_SOURCE),
        .dest = aodv_addr_read(data + AT_DEST),
        .asker = (aodv_u32_read(data + AT_SOURCE) * golden_ratio ^ program) * golden_ratio,
        .data = data,
        .size = size,
    };
    return true;
}

/* RFC 1071 */
static unsigned checksum(const uint8_t *data, size_t size)
{
    uint32_t sum = 0;

    for (size_t i = 0; i < size; i++)
        sum += i % 2 ? data[i] : (uint32_t)data[i] << 8;
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return ~sum & 0xffff;
}

static bool is_one_host(struct aodv_prefix mesh, struct aodv_addr addr)
{
    return aodv_prefix_contains(mesh, addr) ? prefix_has_host(mesh, addr) : addr_is_unicast(addr);
}

/* Unknown types count as errors, so that two hosts can never trade errors forever. */
static bool is_icmp_query(uint8_t type)
{
    return type == ICMP_ECHO || type == ICMP_ECHOREPLY ||
           (type >= ICMP_TIMESTAMP && type <= ICMP_ADDRESSREPLY);
}

/* RFC 1812 4.3.2.7 */
static bool deserves_error(const struct aodv_packet *packet, struct aodv_prefix mesh)
{
    const uint8_t *data = packet->data;

    if (is_later_fragment(data) || !is_one_host(mesh, packet->source) ||
        !is_one_host(mesh, packet->dest))
        return false;
    return data[AT_PROTOCOL] != IPPROTO_ICMP ||
           (packet->size > header_size(data) && is_icmp_query(data[header_size(data)]));
}

size_t icmp_unreachable(const struct aodv_packet *packet, struct aodv_addr from,
                        struct aodv_prefix mesh, uint8_t out[ICMP_MAX_ERROR])
{
    size_t size = MIN(IP_HEADER + ICMP_HEADER + packet->size, ICMP_MAX_ERROR);
    uint8_t *icmp = out + IP_HEADER;

    if (!deserves_error(packet, mesh))
        return 0;

    memset(out, 0, IP_HEADER + ICMP_HEADER);
    out[0] = IPVERSION << 4 | IP_HEADER / 4;
    out[AT_TOS] = IPTOS_PREC_INTERNETCONTROL; /* RFC 1812 4.3.2.5 */
    write_u16(out + AT_LENGTH, size);
    out[AT_TTL] = IPDEFTTL;
    out[AT_PROTOCOL] = IPPROTO_ICMP;
    aodv_addr_write(out + AT_SOURCE, from);
    aodv_addr_write(out + AT_DEST, packet->source);
    write_u16(out + AT_CHECKSUM, checksum(out, IP_HEADER));

    icmp[0] = ICMP_DEST_UNREACH;
    icmp[1] = ICMP_HOST_UNREACH;
    memcpy(icmp + ICMP_HEADER, packet->data, size - IP_HEADER - ICMP_HEADER);
    write_u16(icmp + AT_ICMP_CHECKSUM, checksum(icmp, size - IP_HEADER));
    return size;
}
