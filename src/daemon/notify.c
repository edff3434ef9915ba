#include "daemon/notify.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#if HAVE_SYSTEMD
#include <systemd/sd-daemon.h>
#endif

/* The daemon reports itself ready even while it waits for an interface. Otherwise a missing radio
 * would hold up the boot, and systemd would neither watch nor reload the daemon meanwhile. */
static const char waiting[] = "READY=1\nSTATUS=Waiting for an interface";
static const char starting[] = "STATUS=Waiting to rejoin the mesh";
static const char routing[] = "READY=1\nSTATUS=Routing";

static void tell(const char *message)
{
#if HAVE_SYSTEMD
    sd_notify(0, message);
#else
    (void)message;
#endif
}

void notify_init(struct notify *notify)
{
    *notify = (struct notify){.next_ping = AODV_NEVER};
#if HAVE_SYSTEMD
    uint64_t timeout;

    if (sd_watchdog_enabled(0, &timeout) > 0)
        *notify = (struct notify){.watchdog_interval = (aodv_time)(timeout / 3)};
#endif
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
