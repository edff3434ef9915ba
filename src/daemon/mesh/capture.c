#include "daemon/mesh/capture.h"

#include "daemon/support/failure.h"
#include "daemon/support/watch.h"
#include "linux/ip_packet.h"
#include "linux/links.h"
#include "linux/sysctl_file.h"
#include "linux/tun.h"

#include <string.h>
#include <unistd.h>

#define TUN_QUEUE_LENGTH 4096
#define PACKETS_PER_WAKEUP 128

static void on_tun(evutil_socket_t fd, short what, void *user)
{
    /* Static, because on the stack these 64 KiB would push the engine's frames down into pages that
     * nothing else uses, and so add to the daemon's private memory. */
    static uint8_t data[IP_MAX_PACKET];
    struct capture *capture = user;

    (void)what;
    for (int i = 0; i < PACKETS_PER_WAKEUP; i++) {
        ssize_t size = read(fd, data, sizeof data);

        if (size < 0 && errno != EAGAIN && errno != EINTR) {
            watch_close(&capture->tun);
            capture->device_lost(capture->user);
        }
        if (size < 0)
            return;
        capture->take(capture->user, data, (size_t)size);
    }
}

static int open_tun(struct capture *capture)
{
    enum family family = capture->attachment->family;

    watch_close(&capture->tun);

    int result =
        watch_open(&capture->tun, capture->base, tun_open(family, &capture->link), on_tun, capture);
    /* The host may have IPv6 off for new interfaces, and then refuses a route to this one. */
    if (result == 0 && family == IPV6)
        sysctl_write((struct sysctl_key){IPV6, "conf", tun_name(IPV6), "disable_ipv6"}, 0);
    return result;
}

void capture_give_up_diversion(struct capture *capture, int result)
{
    diversion_close(&capture->diversion);
    text_fail(&capture->no_diversion, "%s",
              result == -EPERM                             ? "the daemon lacks CAP_BPF"
              : result == -ENOSYS || result == -EOPNOTSUPP ? "the kernel lacks CONFIG_LWTUNNEL_BPF"
                                                           : strerror(-result));
    log_warning(capture->log,
                "%s, so the firewall sees packets that wait for a route leave by %s; NAT rules and "
                "sockets that name a mesh interface miss them",
                capture->no_diversion.text, tun_name(capture->attachment->family));
}

int capture_raise(struct capture *capture, struct rtnl *rtnl)
{
    unsigned mtu = attachment_largest_mtu(capture->attachment);
    struct link_info link = {0};
    int result = capture->tun ? rtnl_get_link(rtnl, NULL, capture->link, &link) : -ENODEV;

    if (result == -ENODEV)
        result = open_tun(capture);
    if (result == 0 && !(link.up && link.mtu == mtu))
        result = rtnl_raise_link(rtnl, capture->link, mtu, TUN_QUEUE_LENGTH);
    if (result < 0 || capture->no_diversion.text[0])
        return result;

    result = capture->diversion.program ? 0 : diversion_open(&capture->diversion);
    if (result == 0)
        result = diversion_aim(&capture->diversion, capture->link);
    if (result < 0 && result != -ENOMEM)
        capture_give_up_diversion(capture, result);
    return result == -ENOMEM ? result : 0;
}

/* It is not known yet which link a packet will take, so the route lets through what the widest
 * does. */
struct kernel_route capture_route(const struct capture *capture, enum route_kind kind,
                                  struct aodv_prefix dest, size_t interface)
{
    const struct attachment *attachment = capture->attachment;
    struct kernel_route route = {kind, dest, capture->link,
                                 .source = attachment->interfaces[0].addr,
                                 .rank = (unsigned)interface};
    unsigned mtu = attachment_largest_mtu(attachment);

    if (capture->diversion.program && interface < attachment->count) {
        route.link = attachment->interfaces[interface].id;
        route.mtu = mtu > attachment->links[interface].mtu ? mtu : 0;
        route.diversion = capture->diversion.program;
    }
    return route;
}

int capture_open(struct capture *capture, struct aodv_text *error)
{
    const char *name = tun_name(capture->attachment->family);
    int result = open_tun(capture);

    if (result == -EBUSY) {
        text_fail(error, "another aodvd is already running here: the device %s exists", name);
        return EX_UNAVAILABLE;
    }
    return result < 0 ? system_failure(error, result, "make the device %s with /dev/net/tun", name)
                      : EX_OK;
}

void capture_close(struct capture *capture)
{
    diversion_close(&capture->diversion);
    watch_close(&capture->tun);
}
