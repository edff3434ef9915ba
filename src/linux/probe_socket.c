#include "linux/probe_socket.h"

#include "linux/sockets.h"

#include <errno.h>
#include <string.h>
#include <time.h>

#include <linux/errqueue.h>

/* traceroute's, on which nothing listens. A probe's number is added to it, since an ICMP error may
 * quote no more than the UDP header. */
#define FIRST_PORT 33434
#define SIZE 32

int probe_open(struct aodv_addr source)
{
    enum family family = addr_family(source);
    union socket_address own = socket_address_of(family, source, 0);
    int fd = socket(socket_family(family), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    if (!socket_set_option(fd, family == IPV6 ? SOL_IPV6 : SOL_IP,
                           family == IPV6 ? IPV6_RECVERR : IP_RECVERR, 1) ||
        bind(fd, &own.any, sizeof own) < 0)
        return close_failed(fd);
    return fd;
}

void probe_send(int fd, struct aodv_addr dest, uint8_t number, int ttl)
{
    enum family family = addr_family(dest);
    union socket_address to = socket_address_of(family, dest, FIRST_PORT + number);
    const uint8_t payload[SIZE] = {0};

    socket_set_option(fd, family == IPV6 ? SOL_IPV6 : SOL_IP,
                      family == IPV6 ? IPV6_UNICAST_HOPS : IP_TTL, ttl);
    /* The first try may only report the error of an earlier probe. */
    if (sendto(fd, payload, sizeof payload, 0, &to.any, sizeof to) < 0)
        sendto(fd, payload, sizeof payload, 0, &to.any, sizeof to);
}

static bool read_error(struct msghdr *message, struct probe_answer *answer)
{
    const struct cmsghdr *item = CMSG_FIRSTHDR(message);
    const union socket_address *to = message->msg_name;
    struct {
        struct sock_extended_err error;
        union socket_address from;
    } report = {0};

    if (!item || item->cmsg_len - CMSG_LEN(0) > sizeof report)
        return false;
    memcpy(&report, CMSG_DATA(item), item->cmsg_len - CMSG_LEN(0));

    const int time_exceeded = report.error.ee_origin == SO_EE_ORIGIN_ICMP6 ? 3 : 11;
    *answer = (struct probe_answer){(uint8_t)(ntohs(to->v4.sin_port) - FIRST_PORT),
                                    socket_address_addr(&report.from),
                                    report.error.ee_type == time_exceeded   ? PROBE_EXPIRED
                                    : report.error.ee_errno == ECONNREFUSED ? PROBE_ARRIVED
                                                                            : PROBE_REFUSED};
    return report.error.ee_origin == SO_EE_ORIGIN_ICMP ||
           report.error.ee_origin == SO_EE_ORIGIN_ICMP6;
}

bool probe_receive(int fd, struct probe_answer *answer)
{
    for (;;) {
        _Alignas(struct cmsghdr) char control[256];
        union socket_address to;
        struct msghdr message = {.msg_name = &to,
                                 .msg_namelen = sizeof to,
                                 .msg_control = control,
                                 .msg_controllen = sizeof control};

        if (recvmsg(fd, &message, MSG_ERRQUEUE) < 0) {
            recv(fd, control, 1, 0); /* a datagram would keep the socket readable */
            return false;
        }
        if (read_error(&message, answer))
            return true;
    }
}
