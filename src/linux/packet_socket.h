/*
 * Packet sockets: those that hear only what a filter in the kernel lets through, and one that sends
 * IP packets past the routes and the firewall.
 */
#ifndef AODVD_LINUX_PACKET_SOCKET_H
#define AODVD_LINUX_PACKET_SOCKET_H

#include "linux/neighbors.h"

#include <linux/filter.h>
#include <net/ethernet.h>
#include <stddef.h>
#include <stdint.h>

/* Steps of a filter. Each compares the 32 bits at an offset from the link-layer header's end. */
#define FILTER_TEST(offset, value, skip_if_equal, skip_if_not)                                     \
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(offset)),                                        \
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, skip_if_equal, skip_if_not)
#define FILTER_ACCEPT BPF_STMT(BPF_RET | BPF_K, UINT16_MAX)
#define FILTER_ACCEPT_IF(offset, value) FILTER_TEST(offset, value, 0, 1), FILTER_ACCEPT
#define FILTER_REQUIRE(offset, value) FILTER_TEST(offset, value, 1, 0), BPF_STMT(BPF_RET | BPF_K, 0)

/* It does not block, and does not hear this host's own frames. */
int packet_open(unsigned link, uint16_t ethertype, struct sock_filter *filter, size_t steps);
/* Returns the frame's size, or `size` if it is longer. It is 0 if the sender has no MAC address. */
int packet_receive(int fd, void *bytes, size_t size, struct ether_addr *from);

int packet_open_sender(void);
int packet_send(int fd, enum family family, unsigned link, const struct station *to,
                const uint8_t *packet, size_t size);

#endif
