/*
 * One request and its answers on a libnl socket, with the kernel's own errno.
 *
 * Here and in all of src/linux, a function that returns int gives a negative
 * errno on failure.
 */
#ifndef AODVD_LINUX_NLSOCK_H
#define AODVD_LINUX_NLSOCK_H

#include "wire/addr.h"

#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>

typedef void netlink_visit_fn(void *sink, struct nlmsghdr *message);

/* NULL on failure, with errno set. */
struct nl_sock *netlink_open(int protocol);
/* Starts a request with its family's header. NULL if memory runs out. */
struct nl_msg *netlink_request(int type, int flags, const void *header, size_t size);
/* Sends the request, which may be NULL, and frees it. `visit` may be NULL too. */
int netlink_talk(struct nl_sock *sock, struct nl_msg *request, netlink_visit_fn *visit, void *sink);
/* Reads one datagram of notifications. -ENOBUFS: some were lost. */
int netlink_listen(struct nl_sock *sock, netlink_visit_fn *visit, void *sink);

/* Unset if there is no such attribute. */
struct aodv_addr netlink_get_addr(const struct nlattr *attr);
uint32_t netlink_get_u32(const struct nlattr *attr, uint32_t if_absent);
/* Leaves out an unset address. A request has a page of room, so attributes always fit. */
void netlink_put_addr(struct nl_msg *request, int type, struct aodv_addr addr);

#endif
