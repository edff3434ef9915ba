/*
 * The little of IPv4 and IPv6 that the daemon must know: whom a data packet is from and for, how to
 * tell its sender that it cannot go on, and how to cut it up. No I/O.
 */
#ifndef AODVD_LINUX_IP_PACKET_H
#define AODVD_LINUX_IP_PACKET_H

#include "wire/addr.h"
#include "wire/traffic.h"

#define IP_MAX_PACKET 65535
#define IPV6_UDP_HEADERS 48
#define ICMP_MAX_ERROR 1280 /* RFC 4443 2.4; IPv4's have at most 576 bytes */

/* Fills in all but `local`. False if this is no whole packet of the family. The functions below
 * take only what this has accepted. */
bool ip_parse(enum family family, uint8_t *data, size_t size, struct aodv_packet *packet);
/* RFC 1071 */
uint16_t ip_checksum(const uint8_t *data, size_t size);

/* Builds an ICMP error, with its IP header: that the packet is larger than `mtu`, or, if that is 0,
 * that its destination is unreachable. Returns its size, or 0 if no error may be sent about this
 * packet. */
size_t icmp_error(const struct aodv_packet *packet, unsigned mtu, struct aodv_addr from,
                  struct aodv_prefix mesh, uint8_t out[ICMP_MAX_ERROR]);

/* Builds the IPv6 packet that takes a control message to ff02::1, and returns its size. */
size_t ipv6_to_all_nodes(const struct aodv_datagram *datagram, uint8_t *out);

/* Whether a packet that is too large for its link may be cut up. A host's own may, as its kernel
 * would have done had it known the link; but TCP does better with smaller segments. */
bool ip_may_fragment(const struct aodv_packet *packet, bool is_own);
/* Writes the fragment that begins at `*offset` of the payload, which is 0 at first, and moves that
 * on. Returns its size, or 0 after the last. `out` has room for `mtu` bytes. `id` is for an IPv6
 * packet that has none yet. */
size_t ip_next_fragment(const struct aodv_packet *packet, unsigned mtu, uint32_t id, size_t *offset,
                        uint8_t *out);

#endif
