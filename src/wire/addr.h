/*
 * Addresses and prefixes, beyond what aodvd/policy.h declares. Only addr.c knows
 * how an address is laid out.
 */
#ifndef AODVD_WIRE_ADDR_H
#define AODVD_WIRE_ADDR_H

#include <aodvd/policy.h>

#define ADDR_NONE ((struct aodv_addr){{0}})
#define ADDR_BITS 32

struct aodv_addr addr_from_ipv4(uint32_t host_order);
uint32_t addr_to_ipv4(struct aodv_addr addr);
bool addr_parse(const char *text, struct aodv_addr *addr);
int addr_compare(struct aodv_addr a, struct aodv_addr b);
/* False for zero, loopback, multicast and reserved addresses. */
bool addr_is_unicast(struct aodv_addr addr);

/* Both clear the host bits. */
struct aodv_prefix prefix_of(struct aodv_addr addr, unsigned length);
bool prefix_parse(const char *text, struct aodv_prefix *prefix);
bool prefix_equal(struct aodv_prefix a, struct aodv_prefix b);
bool prefixes_overlap(struct aodv_prefix a, struct aodv_prefix b);
/* Whether a list has exactly this prefix. */
bool prefixes_have(const struct aodv_prefix *list, size_t count, struct aodv_prefix prefix);
struct aodv_addr_text prefix_format(struct aodv_prefix prefix);
/* Whether a node may have this address: inside, and not the network's or the broadcast one. */
bool prefix_has_host(struct aodv_prefix prefix, struct aodv_addr addr);

#endif
