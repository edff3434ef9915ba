#include "linux/packet_socket.h"

#include "linux/sockets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netpacket/packet.h>
#include <string.h>
#include <sys/socket.h>

/* For every held packet at once. */
#define SENDER_BUFFER (4 << 20)

int packet_open(unsigned link, uint16_t ethertype, struct sock_filter *filter, size_t steps)
{
    struct sock_fprog program = {(unsigned short)steps, filter};
    struct sockaddr_ll where = {AF_PACKET, htons(ethertype), (int)link};
    int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const int on = 1;

    if (fd < 0)
        return -errno;
    if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) < 0 ||
        setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on) < 0 ||
        bind(fd, (const struct sockaddr *)&where, sizeof where) < 0)
        return close_failed(fd);
    socket_prioritize(fd);
    return fd;
}

int packet_receive(int fd, void *bytes, size_t size, struct ether_addr *from)
{
    struct sockaddr_ll sender = {0};
    socklen_t sender_size = sizeof sender;
    ssize_t got = recvfrom(fd, bytes, size, 0, (struct sockaddr *)&sender, &sender_size);

    if (got < 0)
        return -errno;
    memcpy(from, sender.sll_addr, ETH_ALEN);
    return sender.sll_halen == ETH_ALEN ? (int)got : 0;
}

int packet_open_sender(void)
{
    int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    socket_grow_buffers(fd, SENDER_BUFFER);
    return fd;
}

int packet_send(int fd, enum family family, unsigned link, const struct station *to,
                const uint8_t *packet, size_t size)
{
    struct sockaddr_ll where = {AF_PACKET, htons(family == IPV6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP),
                                (int)link, .sll_halen = to->size};

    _Static_assert(sizeof where.sll_addr == sizeof to->bytes, "any address fits");
    memcpy(where.sll_addr, to->bytes, sizeof to->bytes);
    return sendto(fd, packet, size, 0, (const struct sockaddr *)&where, sizeof where) < 0 ? -errno
                                                                                          : 0;
}
