#include "daemon/watch.h"

#include "daemon/clock.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

int watch_open(struct event **watch, struct event_base *base, int fd, event_callback_fn readable,
               void *user)
{
    if (fd < 0)
        return fd;
    *watch = event_new(base, fd, EV_READ | EV_PERSIST, readable, user);
    if (*watch && event_add(*watch, NULL) == 0)
        return 0;
    event_release(watch);
    close(fd);
    return -ENOMEM;
}

void event_release(struct event **event)
{
    if (*event)
        event_free(*event);
    *event = NULL;
}

void watch_close(struct event **watch)
{
    int fd = *watch ? event_get_fd(*watch) : -1;

    event_release(watch);
    if (fd >= 0)
        close(fd);
}

void timer_start(struct event *timer, aodv_time delay)
{
    struct timeval span = clock_timeval(delay);

    event_add(timer, &span);
}

int system_failure(struct aodv_text *error, int result, const char *what, ...)
{
    bool denied = result == -EPERM || result == -EACCES;
    char action[160];
    va_list args;

    va_start(args, what);
    vsnprintf(action, sizeof action, what, args);
    va_end(args);
    text_fail(error, "cannot %s: %s%s", action, strerror(-result),
              denied ? " (aodvd needs root, or CAP_NET_ADMIN, CAP_NET_RAW and "
                       "CAP_NET_BIND_SERVICE)"
                     : "");
    return denied ? EX_NOPERM : EX_OSERR;
}
