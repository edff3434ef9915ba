#include "ctl/ctl.h"

#include "daemon/support/paths.h"
#include "daemon/support/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <sysexits.h>
#include <unistd.h>

#define CONNECT_TIMEOUT 10 /* seconds */

int ctl_fail(struct ctl *ctl, int status, const char *format, ...)
{
    struct safe_text message;
    va_list args;

    va_start(args, format);
    vsnprintf(message.text, sizeof message.text, format, args);
    va_end(args);
    fprintf(stderr, "aodvctl: %s\n", text_escape(message.text).text);
    if (ctl->json) {
        json_object *error = json_object_new_object();

        json_put_text(error, "error", message.text);
        fprintf(ctl->out, "%s\n", json_line(error));
        json_object_put(error);
    }
    ctl->status = status;
    return status;
}

static void set_timeout(int fd, int direction, int seconds)
{
    struct timeval span = {.tv_sec = seconds};

    setsockopt(fd, SOL_SOCKET, direction, &span, sizeof span);
}

static FILE *connect_to(const char *path)
{
    struct sockaddr_un address = {AF_UNIX};
    FILE *connection = NULL;

    if (strlen(path) >= sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    memcpy(address.sun_path, path, strlen(path));

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return NULL;
    set_timeout(fd, SO_SNDTIMEO, CONNECT_TIMEOUT);
    if (connect(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        connection = fdopen(fd, "r");
    if (!connection) {
        int cause = errno;

        close(fd);
        errno = cause;
    }
    return connection;
}

/* A daemon that was started with -d has a socket for its network namespace. */
static void connect_to_daemon(struct ctl *ctl)
{
    if (!ctl->socket_path) {
        ctl->own_socket = namespace_socket();
        ctl->connection = connect_to(ctl->own_socket.text);
        ctl->socket_path = ctl->connection ? ctl->own_socket.text : DEFAULT_CONTROL_SOCKET;
    }
    if (!ctl->connection)
        ctl->connection = connect_to(ctl->socket_path);
}

json_object *ctl_request(const char *command)
{
    json_object *request = json_object_new_object();

    json_put_text(request, "command", command);
    return request;
}

json_object *ctl_receive(struct ctl *ctl)
{
    char *line = NULL;
    size_t room = 0;

    errno = 0;
    ssize_t size = getline(&line, &room, ctl->connection);
    bool timed_out = errno == EAGAIN;
    bool whole = size > 0 && line[size - 1] == '\n';
    json_object *reply = whole ? json_parse_object(line, (size_t)size - 1) : NULL;
    const char *refusal = json_get_text(reply, "error");

    free(line);
    if (!whole)
        ctl_fail(ctl, EX_UNAVAILABLE, "the daemon at %s %s", ctl->socket_path,
                 timed_out ? "does not answer" : "closed the connection");
    else if (!reply)
        ctl_fail(ctl, EX_PROTOCOL, "%s does not speak aodvd's protocol", ctl->socket_path);
    else if (refusal)
        ctl_fail(ctl, EXIT_REFUSED, "%s", refusal);
    else
        return reply;
    json_object_put(reply);
    return NULL;
}

json_object *ctl_ask(struct ctl *ctl, json_object *request, int timeout)
{
    connect_to_daemon(ctl);
    if (!ctl->connection) {
        bool absent = errno == ENOENT || errno == ECONNREFUSED;

        ctl_fail(ctl, EX_UNAVAILABLE, "cannot reach the daemon at %s: %s%s", ctl->socket_path,
                 strerror(errno), absent ? "; is aodvd running?" : "");
        json_object_put(request);
        return NULL;
    }

    int fd = fileno(ctl->connection);
    const char *line = json_line(request);
    struct iovec parts[] = {{(void *)line, strlen(line)}, {(void *)"\n", 1}};

    /* If this fails, reading tells why: a daemon that hangs up first says so. */
    sendmsg(fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL);
    json_object_put(request);
    set_timeout(fd, SO_RCVTIMEO, timeout);
    return ctl_receive(ctl);
}
