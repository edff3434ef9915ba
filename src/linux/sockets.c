#include "linux/sockets.h"

#include "wire/addr.h"

#include <errno.h>
#include <linux/pkt_sched.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Enough for a tenth of a second of a flood, or for every held packet at once. */
#define BUFFER_SIZE (4 << 20)

struct control_space {
    _Alignas(
        struct cmsghdr) char bytes[CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(int))];
};

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

void socket_grow_buffers(int fd, int size)
{
    /* A user namespace may not force, and gets what net.core allows. */
    if (!set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, size))
        set_option(fd, SOL_SOCKET, SO_RCVBUF, size);
    if (!set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, size))
        set_option(fd, SOL_SOCKET, SO_SNDBUF, size);
}

void socket_prioritize(int fd)
{
    set_option(fd, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL);
}

int close_failed(int fd)
{
    int cause = errno;

    close(fd);
    return -cause;
}

static struct in_addr to_in_addr(struct aodv_addr addr)
{
    return (struct in_addr){htonl(addr_to_ipv4(addr))};
}

static void add_control(struct msghdr *message, int type, const void *value, size_t size)
{
    struct cmsghdr *item = (void *)((char *)message->msg_control + message->msg_controllen);

    *item = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_IP, .cmsg_type = type};
    memcpy(CMSG_DATA(item), value, size);
    message->msg_controllen += CMSG_SPACE(size);
}

/* With a link, MSG_DONTROUTE skips our host routes and the link skips the TUN's. */
static int transmit(int fd, const struct aodv_datagram *out, uint16_t port)
{
    struct sockaddr_in to = {AF_INET, htons(port), to_in_addr(out->to)};
    struct in_pktinfo info = {(int)out->interface, to_in_addr(out->from)};
    struct iovec data = {(void *)out->data, out->size};
    struct control_space control = {0};
    struct msghdr message = {.msg_name = &to,
                             .msg_namelen = sizeof to,
                             .msg_iov = &data,
                             .msg_iovlen = 1,
                             .msg_control = &control};
    int ttl = out->ttl;

    add_control(&message, IP_PKTINFO, &info, sizeof info);
    if (ttl)
        add_control(&message, IP_TTL, &ttl, sizeof ttl);
    return sendmsg(fd, &message, out->interface ? MSG_DONTROUTE : 0) < 0 ? -errno : 0;
}

int udp_open(unsigned link)
{
    struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(AODV_PORT)};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    if (!set_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)link) ||
        !set_option(fd, SOL_SOCKET, SO_BROADCAST, 1) || !set_option(fd, SOL_IP, IP_PKTINFO, 1) ||
        !set_option(fd, SOL_IP, IP_RECVTTL, 1) || !set_option(fd, SOL_IP, IP_MULTICAST_ALL, 0) ||
        !set_option(fd, SOL_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT) ||
        !set_option(fd, SOL_IP, IP_TOS, IPTOS_CLASS_CS6) ||
        bind(fd, (const struct sockaddr *)&any, sizeof any) < 0)
        return close_failed(fd);
    /* 802.11 goes by the DSCP, but Linux derives only the priority of best effort from CS6. */
    socket_prioritize(fd);
    socket_grow_buffers(fd, BUFFER_SIZE);
    return fd;
}

int udp_send(int fd, const struct aodv_datagram *datagram, struct aodv_addr from,
             struct aodv_addr to)
{
    struct aodv_datagram out = *datagram;

    out.from = from;
    out.to = to;
    return transmit(fd, &out, AODV_PORT);
}

static void read_control(struct msghdr *message, struct aodv_datagram *datagram)
{
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        struct in_pktinfo info;
        int ttl;

        if (item->cmsg_level == SOL_IP && item->cmsg_type == IP_TTL) {
            memcpy(&ttl, CMSG_DATA(item), sizeof ttl);
            datagram->ttl = (uint8_t)ttl;
        } else if (item->cmsg_level == SOL_IP && item->cmsg_type == IP_PKTINFO) {
            /* The address to answer from is the one sent to, except for a broadcast. */
            memcpy(&info, CMSG_DATA(item), sizeof info);
            if (info.ipi_addr.s_addr == info.ipi_spec_dst.s_addr)
                datagram->to = addr_from_ipv4(ntohl(info.ipi_addr.s_addr));
        }
    }
}

bool udp_receive(int fd, unsigned link, uint8_t bytes[AODV_MAX_DATAGRAM],
                 struct aodv_datagram *datagram)
{
    struct sockaddr_in from = {0};
    struct iovec data = {bytes, AODV_MAX_DATAGRAM};
    struct control_space control;
    struct msghdr message = {.msg_name = &from,
                             .msg_namelen = sizeof from,
                             .msg_iov = &data,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    ssize_t size = recvmsg(fd, &message, 0);

    if (size < 0)
        return false;
    *datagram = (struct aodv_datagram){
        .interface = link,
        .from = addr_from_ipv4(ntohl(from.sin_addr.s_addr)),
        .data = message.msg_flags & MSG_TRUNC ? NULL : bytes,
        .size = (size_t)size,
    };
    read_control(&message, datagram);
    return true;
}

int raw_open(void)
{
    int fd = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RAW);

    if (fd < 0)
        return -errno;
    /* Or connection tracking would keep each fragment back for the others. */
    if (!set_option(fd, SOL_IP, IP_NODEFRAG, 1))
        return close_failed(fd);
    socket_grow_buffers(fd, BUFFER_SIZE);
    /* A raw socket hears packets of its own protocol number, and nothing reads this one. */
    set_option(fd, SOL_SOCKET, SO_RCVBUF, 0);
    return fd;
}

/* The kernel routes by the socket address, and leaves the header's destination alone. */
int raw_send(int fd, const uint8_t *packet, size_t size, struct aodv_next_hop via)
{
    struct aodv_datagram out = {
        .interface = via.interface, .to = via.addr, .data = packet, .size = size};

    return transmit(fd, &out, 0);
}
