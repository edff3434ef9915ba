/*
 * Addresses and prefixes, beyond what aodvd/policy.h declares. Only addr.c knows
 * how an address is laid out.
 */
#ifndef AODVD_WIRE_ADDR_H
#define AODVD_WIRE_ADDR_H

#include <aodvd/policy.h>

#define ADDR_NONE ((struct aodv_addr){{0}})

enum family { IPV4, IPV6, FAMILIES };

/* "IPv4" or "IPv6" */
const char *family_name(enum family family);
size_t family_addr_size(enum family family);
/* 0.0.0.0/0 or ::/0 */
struct aodv_prefix family_everything(enum family family);

/* An unset address counts as IPv4. */
enum family addr_family(struct aodv_addr addr);
unsigned addr_bits(struct aodv_addr addr);
struct aodv_addr addr_from_ipv4(uint32_t host_order);
uint32_t addr_to_ipv4(struct aodv_addr addr);
bool addr_parse(const char *text, struct aodv_addr *addr);
int addr_compare(struct aodv_addr a, struct aodv_addr b);
/* False for zero, loopback, multicast and reserved addresses, and IPv6's link-local ones. */
bool addr_is_unicast(struct aodv_addr addr);
bool addr_is_multicast(struct aodv_addr addr);

enum family prefix_family(struct aodv_prefix prefix);
/* These three clear the host bits. `addr` must be set. */
struct aodv_prefix prefix_of(struct aodv_addr addr, unsigned length);
struct aodv_prefix prefix_get(const uint8_t *wire, enum family family, unsigned length);
bool prefix_parse(const char *text, struct aodv_prefix *prefix);
/* The prefix that holds this address alone. */
struct aodv_prefix prefix_of_host(struct aodv_addr addr);
bool prefix_is_host(struct aodv_prefix prefix);
/* Whether the address is the prefix's first. An unset one stands for zeros. */
bool prefix_begins_at(struct aodv_prefix prefix, struct aodv_addr addr);
/* The lower (0) or the upper (1) half of a prefix that is not a host's. */
struct aodv_prefix prefix_half(struct aodv_prefix prefix, int which);
/* Some address inside, which is the second if there are several. */
struct aodv_addr prefix_first_host(struct aodv_prefix prefix);
/* Unset for IPv6, a /31 or a /32. */
struct aodv_addr prefix_broadcast(struct aodv_prefix prefix);
bool prefix_equal(struct aodv_prefix a, struct aodv_prefix b);
bool prefixes_overlap(struct aodv_prefix a, struct aodv_prefix b);
/* Whether a list has exactly this prefix. */
bool prefixes_have(const struct aodv_prefix *list, size_t count, struct aodv_prefix prefix);
bool addrs_have(const struct aodv_addr *list, size_t count, struct aodv_addr addr);
struct aodv_addr_text prefix_format(struct aodv_prefix prefix);
/* Whether a node may have this address: inside, and not the network's or the broadcast one. */
bool prefix_has_host(struct aodv_prefix prefix, struct aodv_addr addr);

#endif
