/*
 * For LD_PRELOAD. While the file that $NETLINK_FAULTS names exists, netlink
 * requests fail: the one whose number it holds, counted from 1, or all with 0.
 */
/* Or sendto() would be declared with a union. */
#undef _GNU_SOURCE
#define _DEFAULT_SOURCE

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

static bool must_fail(int fd)
{
    static long requests;
    const char *path = getenv("NETLINK_FAULTS");
    char text[16] = "";
    int family = 0;

    getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &(socklen_t){sizeof family});
    int file = path && family == AF_NETLINK ? open(path, O_RDONLY) : -1;
    if (file < 0)
        return false;

    long chosen = read(file, text, sizeof text - 1) > 0 ? strtol(text, NULL, 10) : -1;
    close(file);
    errno = ENOBUFS;
    return ++requests == chosen || chosen == 0;
}

EXPORT ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    return must_fail(fd) ? -1 : syscall(SYS_sendmsg, fd, message, flags);
}

EXPORT ssize_t sendto(int fd, const void *buf, size_t n, int flags, const struct sockaddr *addr,
                      socklen_t addr_len)
{
    return must_fail(fd) ? -1 : syscall(SYS_sendto, fd, buf, n, flags, addr, addr_len);
}
