#include "daemon/notify.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* The daemon reports itself ready even while it waits for an interface. Otherwise a missing radio
 * would hold up the boot, and systemd would neither watch nor reload the daemon meanwhile. */
static const char waiting[] = "READY=1\nSTATUS=Waiting for an interface";
static const char starting[] = "STATUS=Waiting to rejoin the mesh";
static const char routing[] = "READY=1\nSTATUS=Routing";

/* The protocol of sd_notify(3): one datagram, to a path or, after an @, an abstract name. It is
 * stable, and libsystemd with the libraries that it loads would add a tenth to the daemon's memory.
 */
static void tell(const char *message)
{
    const char *name = getenv("NOTIFY_SOCKET");
    struct sockaddr_un to = {.sun_family = AF_UNIX};
    size_t length = name ? strlen(name) : 0;

    if (length == 0 || length > sizeof to.sun_path)
        return;
    memcpy(to.sun_path, name, length);
    if (*name == '@')
        *to.sun_path = '\0';

    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    sendto(fd, message, strlen(message), MSG_NOSIGNAL, (const struct sockaddr *)&to,
           (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
    close(fd);
}

static long long number_in(const char *variable, long long fallback)
{
    const char *text = getenv(variable);

    return text ? strtoll(text, NULL, 10) : fallback;
}

void notify_init(struct notify *notify)
{
    aodv_time interval = MIN(number_in("WATCHDOG_USEC", 0) / 3, 3600 * AODV_SECOND);
    bool is_watched = interval > 0 && number_in("WATCHDOG_PID", getpid()) == getpid();

    *notify =
        (struct notify){.watchdog_interval = interval, .next_ping = is_watched ? 0 : AODV_NEVER};
}

static void extend_timeout(aodv_time wait)
{
    char message[48];

    snprintf(message, sizeof message, "EXTEND_TIMEOUT_USEC=%" PRId64, wait + 30 * AODV_SECOND);
    tell(message);
}

aodv_time notify_update(struct notify *notify, aodv_time ready_at, aodv_time now)
{
    const char *status = ready_at == AODV_NEVER ? waiting : ready_at > now ? starting : routing;

    if (status != notify->status) {
        notify->status = status;
        tell(status);
        if (status == starting)
            extend_timeout(ready_at - now);
    }
    if (now >= notify->next_ping) {
        notify->next_ping = now + notify->watchdog_interval;
        tell("WATCHDOG=1");
    }
    return MIN(notify->next_ping, status == starting ? ready_at : AODV_NEVER);
}

void notify_stopping(void)
{
    tell("STOPPING=1");
}
