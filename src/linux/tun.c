#include "linux/tun.h"

#include "linux/sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include <linux/if_tun.h>

const char *tun_name(enum family family)
{
    return family == IPV6 ? "aodv6" : "aodv0";
}

bool tun_is_ours(const char *name)
{
    return strcmp(name, tun_name(IPV4)) == 0 || strcmp(name, tun_name(IPV6)) == 0;
}

int tun_open(enum family family, unsigned *index)
{
    struct ifreq request = {0};
    int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0)
        return -errno;
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", tun_name(family));
    request.ifr_flags = (short)(IFF_TUN | IFF_NO_PI | IFF_TUN_EXCL);
    if (ioctl(fd, TUNSETIFF, &request) < 0)
        return close_failed(fd);
    *index = if_nametoindex(tun_name(family));
    return *index ? fd : close_failed(fd);
}
