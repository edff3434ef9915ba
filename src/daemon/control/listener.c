#include "daemon/control/listener.h"

#include "daemon/support/files.h"
#include "daemon/support/watch.h"
#include "linux/sockets.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sysexits.h>
#include <unistd.h>

#define ACCEPT_PAUSE (100 * AODV_MS)

static void on_connection(evutil_socket_t listener, short what, void *user)
{
    struct control *control = user;
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)what;
    if (fd >= 0) {
        clients_admit(&control->clients, fd);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* Perhaps we are out of descriptors. The connection stays in the queue and would wake us
         * without end, so stop listening for a while. */
        log_warning(control->log, "cannot accept a control client: %s", strerror(errno));
        event_del(control->listener);
        timer_start(control->resume, ACCEPT_PAUSE);
    }
}

static void on_resume(evutil_socket_t fd, short what, void *user)
{
    struct control *control = user;

    (void)fd, (void)what;
    event_add(control->listener, NULL);
}

/* Removes the socket that a crash left, but neither a live one nor any other file. */
static int clear_path(const struct sockaddr_un *address)
{
    struct stat file;

    if (lstat(address->sun_path, &file) < 0)
        return 0;
    if (!S_ISSOCK(file.st_mode))
        return -EEXIST;

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    bool stale =
        connect(fd, (const struct sockaddr *)address, sizeof *address) < 0 && errno == ECONNREFUSED;
    close(fd);
    if (!stale)
        return -EADDRINUSE;
    return unlink(address->sun_path) < 0 ? -errno : 0;
}

static int listen_at(const char path[MAX_SOCKET_PATH])
{
    struct sockaddr_un address = {AF_UNIX};
    char folder[MAX_SOCKET_PATH];

    memcpy(address.sun_path, path, MAX_SOCKET_PATH);
    memcpy(folder, path, MAX_SOCKET_PATH);
    int result = make_folders(dirname(folder), 0755);
    if (result < 0 || (result = clear_path(&address)) < 0)
        return result;

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    /* Anyone may connect and look. Each client's credentials decide what it may change. */
    mode_t mask = umask(0111);
    result = bind(fd, (const struct sockaddr *)&address, sizeof address);
    umask(mask);
    return result < 0 || listen(fd, 2 * CONTROL_MAX_CLIENTS) < 0 ? close_failed(fd) : fd;
}

int control_open(struct control *control, struct control_context *context, struct log *log,
                 struct event_base *base, struct aodv_text *error)
{
    const char *path = context->settings->control_socket;
    int result = -ENOMEM;

    *control = (struct control){path, log, .clients = {context, log, base}};
    control->resume = evtimer_new(base, on_resume, control);
    if (control->resume)
        result = watch_open(&control->listener, base, listen_at(path), on_connection, control);
    if (result == -EADDRINUSE) {
        text_fail(error, "another aodvd is already running: it listens at %s", path);
        return EX_UNAVAILABLE;
    }
    if (result < 0) {
        text_fail(error, "cannot make the control socket %s: %s", path, strerror(-result));
        return EX_CANTCREAT;
    }
    return EX_OK;
}

void control_close(struct control *control)
{
    clients_close(&control->clients);
    if (control->listener)
        unlink(control->path);
    watch_close(&control->listener);
    event_release(&control->resume);
}

void control_event(struct control *control, const struct aodv_event *event)
{
    clients_event(&control->clients, event);
}
