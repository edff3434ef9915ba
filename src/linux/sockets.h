/*
 * The IP sockets: UDP for control messages, and a raw one for data packets.
 * None of them blocks.
 */
#ifndef AODVD_LINUX_SOCKETS_H
#define AODVD_LINUX_SOCKETS_H

#include "wire/traffic.h"

/* As far as the system allows. The kernel takes the memory only as it needs it. */
void socket_grow_buffers(int fd, int size);
/* Lets a qdisc send the socket's frames ahead of data. Setting IP_TOS undoes this. */
void socket_prioritize(int fd);
/* Closes a descriptor whose set-up just failed, and returns that failure. */
int close_failed(int fd);

/* Port 654 on one link. What it sends is marked as network control. */
int udp_open(unsigned link);
/* Sends straight to `to` on the datagram's link, whatever the routing table says. */
int udp_send(int fd, const struct aodv_datagram *datagram, struct aodv_addr from,
             struct aodv_addr to);
/* False if none is waiting. A datagram that does not fit in `bytes` comes with `data` NULL. */
bool udp_receive(int fd, unsigned link, uint8_t bytes[AODV_MAX_DATAGRAM],
                 struct aodv_datagram *datagram);

int raw_open(void);
/* Sends a whole IP packet, as it is, to a neighbor; or, if `via` has no interface,
 * along the kernel's route to via.addr. */
int raw_send(int fd, const uint8_t *packet, size_t size, struct aodv_next_hop via);

#endif
