#include "linux/tun.h"

#include "linux/sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <linux/if_tun.h>

int tun_open(unsigned *index)
{
    struct ifreq request = {.ifr_name = TUN_NAME};
    int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0)
        return -errno;
    request.ifr_flags = (short)(IFF_TUN | IFF_NO_PI | IFF_TUN_EXCL);
    if (ioctl(fd, TUNSETIFF, &request) < 0)
        return close_failed(fd);
    *index = if_nametoindex(TUN_NAME);
    return *index ? fd : close_failed(fd);
}
