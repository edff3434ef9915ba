#include "linux/nlsock.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>

/* The most that the kernel puts in one datagram. Knowing it saves a peek at each. */
#define DATAGRAM_SIZE 32768

struct nl_sock *netlink_open(int protocol)
{
    struct nl_sock *sock = nl_socket_alloc();

    if (sock && nl_connect(sock, protocol) < 0) {
        int cause = errno;

        nl_socket_free(sock);
        errno = cause;
        return NULL;
    }
    if (sock)
        nl_socket_set_msg_buf_size(sock, DATAGRAM_SIZE);
    return sock;
}

struct nl_msg *netlink_request(int type, int flags, const void *header, size_t size)
{
    struct nl_msg *request = nlmsg_alloc_simple(type, flags);

    if (request && nlmsg_append(request, (void *)header, size, NLMSG_ALIGNTO) < 0) {
        nlmsg_free(request);
        return NULL;
    }
    return request;
}

static int receive(struct nl_sock *sock, unsigned char **datagram)
{
    struct sockaddr_nl peer;

    *datagram = NULL;
    errno = 0;
    int size = nl_recv(sock, &peer, datagram, NULL);
    if (size <= 0)
        return errno ? -errno : -EIO;
    return peer.nl_pid == 0 ? size : 0; /* only the kernel is believed */
}

int netlink_talk(struct nl_sock *sock, struct nl_msg *request, netlink_visit_fn *visit, void *sink)
{
    if (!request)
        return -ENOMEM;

    errno = 0;
    int result = nl_send_auto(sock, request) >= 0 ? 0 : errno ? -errno : -EIO;
    uint32_t seq = nlmsg_hdr(request)->nlmsg_seq;
    bool done = result < 0;

    nlmsg_free(request);
    while (!done) {
        unsigned char *datagram;
        int left = receive(sock, &datagram);

        if (left < 0)
            return left;
        for (struct nlmsghdr *m = (void *)datagram; nlmsg_ok(m, left); m = nlmsg_next(m, &left)) {
            if (m->nlmsg_seq != seq)
                continue;
            if (m->nlmsg_flags & NLM_F_DUMP_INTR)
                result = -EAGAIN;
            if (m->nlmsg_type == NLMSG_ERROR || m->nlmsg_type == NLMSG_DONE) {
                if (result == 0 && nlmsg_datalen(m) >= (int)sizeof(int))
                    result = *(const int *)nlmsg_data(m);
                done = true;
            } else if (visit) {
                visit(sink, m);
            }
        }
        free(datagram);
    }
    return result;
}

int netlink_listen(struct nl_sock *sock, netlink_visit_fn *visit, void *sink)
{
    unsigned char *datagram;
    int left = receive(sock, &datagram);

    if (left < 0)
        return left;
    for (struct nlmsghdr *m = (void *)datagram; nlmsg_ok(m, left); m = nlmsg_next(m, &left))
        visit(sink, m);
    free(datagram);
    return 0;
}

struct aodv_addr netlink_get_addr(const struct nlattr *attr)
{
    return attr ? aodv_addr_get(nla_data(attr), (size_t)nla_len(attr)) : ADDR_NONE;
}

uint32_t netlink_get_u32(const struct nlattr *attr, uint32_t if_absent)
{
    return attr ? nla_get_u32(attr) : if_absent;
}

void netlink_put_addr(struct nl_msg *request, int type, struct aodv_addr addr)
{
    uint8_t wire[AODV_MAX_ADDR_SIZE];

    aodv_addr_put(wire, aodv_addr_size(addr), addr);
    if (aodv_addr_is_set(addr))
        nla_put(request, type, (int)aodv_addr_size(addr), wire);
}
