#include "linux/sockets.h"

#include <errno.h>
#include <linux/pkt_sched.h>
#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Enough for a tenth of a second of a flood. */
#define BUFFER_SIZE (4 << 20)
/* DSCP 51, which is for local use (RFC 2474 6) and queues as network control does. It marks a copy
 * of a broadcast, and leaves the message as it is for a peer that does not know the mark. */
#define COPY_CLASS (51 << 2)
#define DSCP_MASK 0xfc
#define ICMP_FILTER 1 /* from <linux/icmp.h>, which clashes with the C library's headers */

/* What the two families call the same things. */
static const struct dialect {
    int level, packet_info, ttl, class, mtu_discovery;
    int receive_info, receive_ttl, receive_class;
    const char *everyone;
} dialects[FAMILIES] = {
    [IPV4] = {SOL_IP, IP_PKTINFO, IP_TTL, IP_TOS, IP_MTU_DISCOVER, IP_PKTINFO, IP_RECVTTL,
              IP_RECVTOS, "255.255.255.255"},
    [IPV6] = {SOL_IPV6, IPV6_PKTINFO, IPV6_HOPLIMIT, IPV6_TCLASS, IPV6_MTU_DISCOVER,
              IPV6_RECVPKTINFO, IPV6_RECVHOPLIMIT, IPV6_RECVTCLASS, "ff02::1"},
};

struct control_space {
    _Alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) +
                                        2 * CMSG_SPACE(sizeof(int))];
};

uint8_t socket_family(enum family family)
{
    return family == IPV6 ? AF_INET6 : AF_INET;
}

union socket_address socket_address_of(enum family family, struct aodv_addr addr, uint16_t port)
{
    union socket_address address = {.v6 = {socket_family(family), htons(port)}};

    aodv_addr_put(family == IPV6 ? address.v6.sin6_addr.s6_addr : (uint8_t *)&address.v4.sin_addr,
                  family_addr_size(family), addr);
    return address;
}

struct aodv_addr socket_address_addr(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET6)
        return aodv_addr_get(address->v6.sin6_addr.s6_addr, sizeof address->v6.sin6_addr);
    return aodv_addr_read((const uint8_t *)&address->v4.sin_addr);
}

bool socket_set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

void socket_grow_buffers(int fd, int size)
{
    /* A user namespace may not force, and gets what net.core allows. */
    if (!socket_set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, size))
        socket_set_option(fd, SOL_SOCKET, SO_RCVBUF, size);
    if (!socket_set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, size))
        socket_set_option(fd, SOL_SOCKET, SO_SNDBUF, size);
}

void socket_prioritize(int fd)
{
    socket_set_option(fd, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL);
}

int close_failed(int fd)
{
    int cause = errno;

    close(fd);
    return -cause;
}

/* UDP */

static bool set_broadcast_options(int fd, enum family family)
{
    if (family == IPV6)
        return socket_set_option(fd, SOL_IPV6, IPV6_V6ONLY, 1) &&
               socket_set_option(fd, SOL_IPV6, IPV6_MULTICAST_LOOP, 0);
    return socket_set_option(fd, SOL_SOCKET, SO_BROADCAST, 1) &&
           socket_set_option(fd, SOL_IP, IP_MULTICAST_ALL, 0);
}

int udp_open(enum family family, unsigned link)
{
    const struct dialect *say = &dialects[family];
    union socket_address any = socket_address_of(family, ADDR_NONE, AODV_PORT);
    int fd = socket(socket_family(family), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    if (!socket_set_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)link) ||
        !set_broadcast_options(fd, family) ||
        !socket_set_option(fd, say->level, say->receive_info, 1) ||
        !socket_set_option(fd, say->level, say->receive_ttl, 1) ||
        !socket_set_option(fd, say->level, say->receive_class, 1) ||
        !socket_set_option(fd, say->level, say->mtu_discovery, IP_PMTUDISC_OMIT) ||
        !socket_set_option(fd, say->level, say->class, IPTOS_CLASS_CS6) ||
        bind(fd, &any.any, sizeof any) < 0)
        return close_failed(fd);
    /* 802.11 goes by the DSCP, but Linux derives only the priority of best effort from CS6. */
    socket_prioritize(fd);
    socket_grow_buffers(fd, BUFFER_SIZE);
    return fd;
}

static void add_control(struct msghdr *message, int level, int type, const void *value, size_t size)
{
    struct cmsghdr *item = (void *)((char *)message->msg_control + message->msg_controllen);

    *item = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(item), value, size);
    message->msg_controllen += CMSG_SPACE(size);
}

/* For IPv4, MSG_DONTROUTE passes over our routes. IPv6 has a rule for that: see linux/rules.h. */
int udp_send(int fd, const struct aodv_datagram *datagram, struct aodv_addr to, bool is_copy)
{
    enum family family = addr_family(datagram->from);
    const struct dialect *say = &dialects[family];

    if (!aodv_addr_is_set(to))
        addr_parse(say->everyone, &to);

    union socket_address name = socket_address_of(family, to, AODV_PORT),
                         from = socket_address_of(family, datagram->from, 0);
    struct in_pktinfo info = {(int)datagram->interface, from.v4.sin_addr};
    struct in6_pktinfo info6 = {from.v6.sin6_addr, datagram->interface};
    struct iovec data = {(void *)datagram->data, datagram->size};
    struct control_space control = {0};
    struct msghdr message = {.msg_name = &name,
                             .msg_namelen = sizeof name,
                             .msg_iov = &data,
                             .msg_iovlen = 1,
                             .msg_control = &control};

    if (family == IPV6)
        add_control(&message, say->level, say->packet_info, &info6, sizeof info6);
    else
        add_control(&message, say->level, say->packet_info, &info, sizeof info);
    add_control(&message, say->level, say->ttl, &(int){datagram->ttl}, sizeof(int));
    if (is_copy)
        add_control(&message, say->level, say->class, &(int){COPY_CLASS}, sizeof(int));
    return sendmsg(fd, &message, MSG_DONTROUTE) < 0 ? -errno : 0;
}

/* Unset for a broadcast or a multicast. */
static struct aodv_addr unicast_dest(const struct cmsghdr *item)
{
    struct in_pktinfo info;

    if (item->cmsg_level == SOL_IPV6) {
        struct aodv_addr dest = aodv_addr_get(CMSG_DATA(item), sizeof(struct in6_addr));

        return addr_is_multicast(dest) ? ADDR_NONE : dest;
    }
    /* The address to answer from is the one sent to, except for a broadcast. */
    memcpy(&info, CMSG_DATA(item), sizeof info);
    return info.ipi_addr.s_addr == info.ipi_spec_dst.s_addr
               ? addr_from_ipv4(ntohl(info.ipi_addr.s_addr))
               : ADDR_NONE;
}

/* IP_TOS comes as a byte, and the others as an int. */
static int number_in(const struct cmsghdr *item)
{
    int number = *CMSG_DATA(item);

    if (item->cmsg_len == CMSG_LEN(sizeof number))
        memcpy(&number, CMSG_DATA(item), sizeof number);
    return number;
}

static void read_control(struct msghdr *message, struct aodv_datagram *datagram)
{
    bool is_copy = false;

    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        const struct dialect *say = &dialects[item->cmsg_level == SOL_IPV6 ? IPV6 : IPV4];

        if (item->cmsg_type == say->ttl)
            datagram->ttl = (uint8_t)number_in(item);
        else if (item->cmsg_type == say->class)
            is_copy = (number_in(item) & DSCP_MASK) == COPY_CLASS;
        else if (item->cmsg_type == say->packet_info)
            datagram->to = unicast_dest(item);
    }
    if (is_copy)
        datagram->to = ADDR_NONE;
}

bool udp_receive(int fd, unsigned link, uint8_t bytes[AODV_MAX_DATAGRAM],
                 struct aodv_datagram *datagram)
{
    union socket_address from = {0};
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
        .from = socket_address_addr(&from),
        .data = message.msg_flags & MSG_TRUNC ? NULL : bytes,
        .size = (size_t)size,
    };
    read_control(&message, datagram);
    return true;
}

/* Raw sockets */

int raw_open(enum family family)
{
    int fd = socket(socket_family(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RAW);

    if (fd < 0)
        return -errno;
    socket_grow_buffers(fd, BUFFER_SIZE);
    /* A raw socket hears packets of its own protocol number, and nothing reads this one. */
    socket_set_option(fd, SOL_SOCKET, SO_RCVBUF, 0);
    return fd;
}

int icmp_open(enum family family, uint8_t heard_type)
{
    int fd = socket(socket_family(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
                    family == IPV6 ? (int)IPPROTO_ICMPV6 : IPPROTO_ICMP);
    struct icmp6_filter filter;

    if (fd < 0)
        return -errno;
    ICMP6_FILTER_SETBLOCKALL(&filter);
    ICMP6_FILTER_SETPASS(heard_type, &filter);

    /* IPv4's filter is the first 32 bits of the same. */
    int result = family == IPV6
                     ? setsockopt(fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof filter)
                     : setsockopt(fd, SOL_RAW, ICMP_FILTER, &filter, sizeof(uint32_t));
    return result < 0 ? close_failed(fd) : fd;
}

int raw_send(int fd, const void *bytes, size_t size, struct aodv_addr to)
{
    union socket_address name = socket_address_of(addr_family(to), to, 0);

    return sendto(fd, bytes, size, 0, &name.any, sizeof name) < 0 ? -errno : 0;
}
