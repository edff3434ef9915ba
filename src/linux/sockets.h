/*
 * The IP sockets: UDP for control messages, and raw ones for ICMP. None of them blocks.
 */
#ifndef AODVD_LINUX_SOCKETS_H
#define AODVD_LINUX_SOCKETS_H

#include "wire/addr.h"
#include "wire/traffic.h"

#include <netinet/in.h>

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* AF_INET or AF_INET6 */
uint8_t socket_family(enum family family);
union socket_address socket_address_of(enum family family, struct aodv_addr addr, uint16_t port);
struct aodv_addr socket_address_addr(const union socket_address *address);
bool socket_set_option(int fd, int level, int name, int value);
/* As far as the system allows. The kernel takes the memory only as it needs it. */
void socket_grow_buffers(int fd, int size);
/* Lets a qdisc send the socket's frames ahead of data. Setting IP_TOS undoes this. */
void socket_prioritize(int fd);
/* Closes a descriptor whose set-up just failed, and returns that failure. */
int close_failed(int fd);

/* Port 654 on one link. What it sends is marked as network control. */
int udp_open(enum family family, unsigned link);
/* Sends straight to `to` on the datagram's link, whatever the routing table says; or to all of the
 * link if `to` is unset. With `is_copy`, the receiver is to take the datagram for a broadcast. */
int udp_send(int fd, const struct aodv_datagram *datagram, struct aodv_addr to, bool is_copy);
/* False if none is waiting. A datagram that does not fit in `bytes` comes with `data` NULL. */
bool udp_receive(int fd, unsigned link, uint8_t bytes[AODV_MAX_DATAGRAM],
                 struct aodv_datagram *datagram);

/* A socket that sends whole IP packets, and hears nothing. */
int raw_open(enum family family);
/* A socket that sends ICMP messages, and hears those of one type. */
int icmp_open(enum family family, uint8_t heard_type);
/* For both. It goes by the kernel's routes and through its firewall. */
int raw_send(int fd, const void *bytes, size_t size, struct aodv_addr to);

#endif
