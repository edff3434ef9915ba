#include "daemon/support/watch.h"

#include "daemon/support/clock.h"

#include <errno.h>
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
