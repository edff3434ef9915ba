/*
 * The little of IPv4 that the daemon must know: whom a data packet is from and
 * for, and how to tell its sender that there is no route. No I/O.
 */
#ifndef AODVD_LINUX_IPV4_H
#define AODVD_LINUX_IPV4_H

#include "wire/traffic.h"

#define IPV4_MAX_PACKET 65535
#define ICMP_MAX_ERROR 576 /* RFC 1812 4.3.2.3 */

/* Fills in all but `local`. False if this is no whole IPv4 packet. */
bool ipv4_parse(uint8_t *data, size_t size, struct aodv_packet *packet);
/* Builds ICMP host unreachable, with its IP header, for a packet that ipv4_parse()
 * accepted. Returns its size, or 0 if no error may be sent about this packet. */
size_t icmp_unreachable(const struct aodv_packet *packet, struct aodv_addr from,
                        struct aodv_prefix mesh, uint8_t out[ICMP_MAX_ERROR]);

#endif
