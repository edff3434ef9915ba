/*
 * An IPv4 address is stored in its IPv4-mapped IPv6 form, ::ffff:a.b.c.d. All zeros is "no address"
 * in either family. Only a prefix such as 0.0.0.0/0 has the mapped form of zero, which tells it
 * from ::/0.
 */
#include "wire/addr.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { IPV4_SIZE = 4, IPV6_SIZE = 16, IPV4_OFFSET = IPV6_SIZE - IPV4_SIZE, LAST = IPV6_SIZE - 1 };

static const struct aodv_addr ipv4_zero = {{[IPV4_OFFSET - 2] = 0xff, 0xff}};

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

/* Families */

static bool is_mapped(struct aodv_addr addr)
{
    return memcmp(addr.bytes, ipv4_zero.bytes, IPV4_OFFSET) == 0;
}

const char *family_name(enum family family)
{
    return family == IPV6 ? "IPv6" : "IPv4";
}

size_t family_addr_size(enum family family)
{
    return family == IPV6 ? IPV6_SIZE : IPV4_SIZE;
}

struct aodv_prefix family_everything(enum family family)
{
    return (struct aodv_prefix){family == IPV6 ? ADDR_NONE : ipv4_zero};
}

/* Addresses */

enum family addr_family(struct aodv_addr addr)
{
    return is_mapped(addr) || aodv_addr_equal(addr, ADDR_NONE) ? IPV4 : IPV6;
}

size_t aodv_addr_size(struct aodv_addr addr)
{
    return family_addr_size(addr_family(addr));
}

unsigned addr_bits(struct aodv_addr addr)
{
    return 8 * (unsigned)aodv_addr_size(addr);
}

/* Zero keeps its family. */
static struct aodv_addr from_bytes(const uint8_t *wire, size_t size)
{
    struct aodv_addr addr = ipv4_zero;

    memcpy(addr.bytes + IPV6_SIZE - size, wire, size);
    return size == IPV6_SIZE && is_mapped(addr) ? ADDR_NONE : addr;
}

struct aodv_addr aodv_addr_get(const uint8_t *wire, size_t size)
{
    struct aodv_addr addr =
        size == IPV4_SIZE || size == IPV6_SIZE ? from_bytes(wire, size) : ADDR_NONE;

    return aodv_addr_is_set(addr) ? addr : ADDR_NONE;
}

uint8_t *aodv_addr_put(uint8_t *wire, size_t size, struct aodv_addr addr)
{
    memcpy(wire, addr.bytes + IPV6_SIZE - size, size);
    return wire + size;
}

struct aodv_addr aodv_addr_read(const uint8_t *wire)
{
    return aodv_addr_get(wire, IPV4_SIZE);
}

void aodv_addr_write(uint8_t *wire, struct aodv_addr addr)
{
    aodv_addr_put(wire, IPV4_SIZE, addr);
}

struct aodv_addr addr_from_ipv4(uint32_t host_order)
{
    uint8_t wire[IPV4_SIZE];

    aodv_u32_write(wire, host_order);
    return aodv_addr_read(wire);
}

uint32_t addr_to_ipv4(struct aodv_addr addr)
{
    return aodv_u32_read(addr.bytes + IPV4_OFFSET);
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
    return !aodv_addr_equal(addr, ADDR_NONE) && !aodv_addr_equal(addr, ipv4_zero);
}

bool addr_is_multicast(struct aodv_addr addr)
{
    return is_mapped(addr) ? addr.bytes[IPV4_OFFSET] >> 4 == 0xe : addr.bytes[0] == 0xff;
}

bool addr_is_unicast(struct aodv_addr addr)
{
    uint8_t first = addr.bytes[is_mapped(addr) ? IPV4_OFFSET : 0];

    if (is_mapped(addr))
        return first != 0 && first != IN_LOOPBACKNET && first < 224;
    /* 64:ff9b::/96, for NAT64, is the one range in use that begins with a zero byte. */
    return (first != 0 || addr.bytes[1] != 0) && first != 0xff &&
           !(first == 0xfe && addr.bytes[1] >> 6 == 2);
}

static bool parse_bytes(const char *text, uint8_t wire[IPV6_SIZE], enum family *family)
{
    *family = strchr(text, ':') ? IPV6 : IPV4;
    return inet_pton(*family == IPV6 ? AF_INET6 : AF_INET, text, wire) == 1 &&
           (*family == IPV4 || memcmp(wire, ipv4_zero.bytes, IPV4_OFFSET) != 0);
}

bool addr_parse(const char *text, struct aodv_addr *addr)
{
    uint8_t wire[IPV6_SIZE];
    enum family family;

    if (!parse_bytes(text, wire, &family))
        return false;
    *addr = aodv_addr_get(wire, family_addr_size(family));
    return true;
}

static struct aodv_addr_text format(struct aodv_addr addr, enum family family)
{
    struct aodv_addr_text out;

    inet_ntop(family == IPV6 ? AF_INET6 : AF_INET,
              addr.bytes + IPV6_SIZE - family_addr_size(family), out.text, sizeof out.text);
    return out;
}

struct aodv_addr_text aodv_addr_format(struct aodv_addr addr)
{
    return format(addr, addr_family(addr));
}

bool addrs_have(const struct aodv_addr *list, size_t count, struct aodv_addr addr)
{
    for (size_t i = 0; i < count; i++)
        if (aodv_addr_equal(list[i], addr))
            return true;
    return false;
}

/* Prefixes */

enum family prefix_family(struct aodv_prefix prefix)
{
    return is_mapped(prefix.addr) ? IPV4 : IPV6;
}

/* How many of the 128 stored bits the prefix fixes. */
static unsigned fixed_bits(struct aodv_prefix prefix)
{
    unsigned bits = prefix.length + (is_mapped(prefix.addr) ? 8U * IPV4_OFFSET : 0);

    return bits < 8 * IPV6_SIZE ? bits : 8 * IPV6_SIZE;
}

/* Sets the bits from `kept` on to those of `fill`. */
static struct aodv_addr filled(struct aodv_addr addr, unsigned kept, uint8_t fill)
{
    unsigned at = kept / 8;

    if (at < IPV6_SIZE) {
        uint8_t mask = (uint8_t)(0xff >> kept % 8);

        addr.bytes[at] = (uint8_t)((addr.bytes[at] & ~mask) | (fill & mask));
        memset(addr.bytes + at + 1, fill, LAST - at);
    }
    return addr;
}

struct aodv_prefix prefix_of(struct aodv_addr addr, unsigned length)
{
    struct aodv_prefix prefix = {addr, (uint8_t)length};

    prefix.addr = filled(addr, fixed_bits(prefix), 0);
    return prefix;
}

struct aodv_prefix prefix_get(const uint8_t *wire, enum family family, unsigned length)
{
    return prefix_of(from_bytes(wire, family_addr_size(family)), length);
}

struct aodv_prefix prefix_of_host(struct aodv_addr addr)
{
    return (struct aodv_prefix){addr, (uint8_t)addr_bits(addr)};
}

bool prefix_is_host(struct aodv_prefix prefix)
{
    return fixed_bits(prefix) == 8 * IPV6_SIZE;
}

bool prefix_begins_at(struct aodv_prefix prefix, struct aodv_addr addr)
{
    return aodv_addr_is_set(addr) ? aodv_addr_equal(prefix.addr, addr)
                                  : !aodv_addr_is_set(prefix.addr);
}

struct aodv_prefix prefix_half(struct aodv_prefix prefix, int which)
{
    return prefix_of(filled(prefix.addr, fixed_bits(prefix), which ? 0xff : 0), prefix.length + 1U);
}

struct aodv_addr prefix_first_host(struct aodv_prefix prefix)
{
    prefix.addr.bytes[LAST] |= !prefix_is_host(prefix);
    return prefix.addr;
}

struct aodv_addr prefix_broadcast(struct aodv_prefix prefix)
{
    return is_mapped(prefix.addr) && prefix.length < 8 * IPV4_SIZE - 1
               ? filled(prefix.addr, fixed_bits(prefix), 0xff)
               : ADDR_NONE;
}

bool aodv_prefix_contains(struct aodv_prefix prefix, struct aodv_addr addr)
{
    unsigned bits = fixed_bits(prefix), whole = bits / 8;

    if (is_mapped(prefix.addr) && aodv_addr_equal(addr, ADDR_NONE))
        addr = ipv4_zero;
    return memcmp(prefix.addr.bytes, addr.bytes, whole) == 0 &&
           (bits % 8 == 0 || (prefix.addr.bytes[whole] ^ addr.bytes[whole]) >> (8 - bits % 8) == 0);
}

bool prefix_equal(struct aodv_prefix a, struct aodv_prefix b)
{
    return a.length == b.length && aodv_addr_equal(a.addr, b.addr);
}

bool prefix_has_host(struct aodv_prefix prefix, struct aodv_addr addr)
{
    if (!addr_is_unicast(addr) || !aodv_prefix_contains(prefix, addr))
        return false;
    /* RFC 3021 and RFC 6164: a prefix of two addresses reserves neither. */
    return fixed_bits(prefix) >= 8 * IPV6_SIZE - 1 ||
           (!aodv_addr_equal(addr, prefix.addr) &&
            !aodv_addr_equal(addr, prefix_broadcast(prefix)));
}

bool prefix_parse(const char *text, struct aodv_prefix *prefix)
{
    const char *slash = strchr(text, '/');
    char head[INET6_ADDRSTRLEN] = "", *end;
    uint8_t wire[IPV6_SIZE];
    enum family family;

    if (!slash || (size_t)(slash - text) >= sizeof head || !isdigit((unsigned char)slash[1]))
        return false;
    memcpy(head, text, (size_t)(slash - text));
    unsigned long length = strtoul(slash + 1, &end, 10);
    if (*end || !parse_bytes(head, wire, &family) || length > 8 * family_addr_size(family))
        return false;
    *prefix = prefix_get(wire, family, (unsigned)length);
    return true;
}

struct aodv_addr_text prefix_format(struct aodv_prefix prefix)
{
    struct aodv_addr_text out = format(prefix.addr, prefix_family(prefix));
    size_t used = strlen(out.text);

    snprintf(out.text + used, sizeof out.text - used, "/%u", prefix.length);
    return out;
}

bool prefixes_overlap(struct aodv_prefix a, struct aodv_prefix b)
{
    return prefix_family(a) == prefix_family(b) &&
           (aodv_prefix_contains(a, b.addr) || aodv_prefix_contains(b, a.addr));
}

bool prefixes_have(const struct aodv_prefix *list, size_t count, struct aodv_prefix prefix)
{
    for (size_t i = 0; i < count; i++)
        if (prefix_equal(list[i], prefix))
            return true;
    return false;
}
