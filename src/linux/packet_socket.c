#include "linux/packet_socket.h"

#include "linux/sockets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netpacket/packet.h>
#include <string.h>
#include <sys/socket.h>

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
