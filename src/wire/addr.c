#include "wire/addr.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* An IPv4 address is stored in its IPv4-mapped IPv6 form, ::ffff:a.b.c.d. */
#define IPV4_OFFSET 12

uint32_t aodv_u32_read(const uint8_t *wire)
{
    uint32_t value;

    memcpy(&value, wire, sizeof value);
    return ntohl(value);
}

void aodv_u32_write(uint8_t *wire, uint32_t value)
{
    value = htonl(value);
    memcpy(wire, &value, sizeof value);
}

struct aodv_addr addr_from_ipv4(uint32_t host_order)
{
    struct aodv_addr addr = {{[IPV4_OFFSET - 2] = 0xff, 0xff}};

    if (host_order == 0)
        return ADDR_NONE;
    aodv_u32_write(addr.bytes + IPV4_OFFSET, host_order);
    return addr;
}

uint32_t addr_to_ipv4(struct aodv_addr addr)
{
    return aodv_u32_read(addr.bytes + IPV4_OFFSET);
}

struct aodv_addr aodv_addr_read(const uint8_t *wire)
{
    return addr_from_ipv4(aodv_u32_read(wire));
}

void aodv_addr_write(uint8_t *wire, struct aodv_addr addr)
{
    aodv_u32_write(wire, addr_to_ipv4(addr));
}

int addr_compare(struct aodv_addr a, struct aodv_addr b)
{
    return memcmp(a.bytes, b.bytes, sizeof a.bytes);
}

bool aodv_addr_equal(struct aodv_addr a, struct aodv_addr b)
{
    return addr_compare(a, b) == 0;
}

bool aodv_addr_is_set(struct aodv_addr addr)
{
    return !aodv_addr_equal(addr, ADDR_NONE);
}

bool addr_is_unicast(struct aodv_addr addr)
{
    uint32_t first = addr_to_ipv4(addr) >> 24;

    return first != 0 && first != IN_LOOPBACKNET && first < 224;
}

bool addr_parse(const char *text, struct aodv_addr *addr)
{
    uint8_t wire[AODV_ADDR_WIRE_SIZE];

    if (inet_pton(AF_INET, text, wire) != 1)
        return false;
    *addr = aodv_addr_read(wire);
    return true;
}

struct aodv_addr_text aodv_addr_format(struct aodv_addr addr)
{
    struct aodv_addr_text out;

    inet_ntop(AF_INET, addr.bytes + IPV4_OFFSET, out.text, sizeof out.text);
    return out;
}

static uint32_t host_mask(unsigned length)
{
    return length >= ADDR_BITS ? 0 : UINT32_MAX >> length;
}

struct aodv_prefix prefix_of(struct aodv_addr addr, unsigned length)
{
    return (struct aodv_prefix){addr_from_ipv4(addr_to_ipv4(addr) & ~host_mask(length)),
                                (uint8_t)length};
}

bool aodv_prefix_contains(struct aodv_prefix prefix, struct aodv_addr addr)
{
    return ((addr_to_ipv4(addr) ^ addr_to_ipv4(prefix.addr)) & ~host_mask(prefix.length)) == 0;
}

bool prefix_equal(struct aodv_prefix a, struct aodv_prefix b)
{
    return a.length == b.length && aodv_addr_equal(a.addr, b.addr);
}

bool prefix_has_host(struct aodv_prefix prefix, struct aodv_addr addr)
{
    uint32_t mask = host_mask(prefix.length);
    uint32_t host = addr_to_ipv4(addr) & mask;

    if (!addr_is_unicast(addr) || !aodv_prefix_contains(prefix, addr))
        return false;
    /* RFC 3021: a /31 reserves neither end. */
    return mask <= 1 || (host != 0 && host != mask);
}

bool prefix_parse(const char *text, struct aodv_prefix *prefix)
{
    const char *slash = strchr(text, '/');
    char head[INET_ADDRSTRLEN] = "";
    struct aodv_addr addr;
    char *end;

    if (!slash || (size_t)(slash - text) >= sizeof head || !isdigit((unsigned char)slash[1]))
        return false;
    memcpy(head, text, (size_t)(slash - text));
    unsigned long length = strtoul(slash + 1, &end, 10);
    if (*end || length > ADDR_BITS || !addr_parse(head, &addr))
        return false;
    *prefix = prefix_of(addr, (unsigned)length);
    return true;
}

struct aodv_addr_text prefix_format(struct aodv_prefix prefix)
{
    struct aodv_addr_text out = aodv_addr_format(prefix.addr);
    size_t used = strlen(out.text);

    snprintf(out.text + used, sizeof out.text - used, "/%u", prefix.length);
    return out;
}

bool prefixes_overlap(struct aodv_prefix a, struct aodv_prefix b)
{
    return aodv_prefix_contains(a, b.addr) || aodv_prefix_contains(b, a.addr);
}

bool prefixes_have(const struct aodv_prefix *list, size_t count, struct aodv_prefix prefix)
{
    for (size_t i = 0; i < count; i++)
        if (prefix_equal(list[i], prefix))
            return true;
    return false;
}
