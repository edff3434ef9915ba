#include "daemon/control.h"

#include "daemon/daemon.h"
#include "daemon/report.h"
#include "daemon/request.h"
#include "daemon/support/failure.h"
#include "daemon/support/files.h"
#include "daemon/support/watch.h"
#include "linux/sockets.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sysexits.h>
#include <unistd.h>

/* To send a request, or to take a reply. */
#define CLIENT_TIMEOUT (5 * AODV_SECOND)
#define MAX_UNREAD_EVENTS ((size_t)256 << 10) /* bytes */
#define GUEST_INTERVAL (20 * AODV_MS)
#define GUEST_BURST 100
#define GUEST_REPLY_UNIT 8192 /* bytes that count as one more request */
#define ACCEPT_PAUSE (100 * AODV_MS)

#define DISCOVERY_TIMEOUT (120 * AODV_SECOND)
/* The first reply ends a discovery, but the operator wants to see the others too. */
#define DISCOVERY_LINGER (300 * AODV_MS)
#define MAX_REPLIES 256

struct client {
    LIST_ENTRY(client) peers;
    struct daemon *daemon;
    struct bufferevent *stream;
    struct event *timer;
    bool trusted;
    bool sent_all; /* it has shut down its side */
    enum { CLIENT_READING, CLIENT_DISCOVERING, CLIENT_MONITORING, CLIENT_CLOSING } state;

    struct aodv_addr dest;
    aodv_time asked, ended; /* `ended` is 0 while the discovery runs */
    json_object *replies;
};

static void client_free(struct client *client)
{
    LIST_REMOVE(client, peers);
    if (client->stream)
        bufferevent_free(client->stream);
    event_release(&client->timer);
    json_object_put(client->replies);
    free(client);
}

static void count_drop(struct daemon *daemon, const char *why)
{
    daemon->counters.control_clients_dropped++;
    log_debug(daemon->log, "dropped a control client: %s", why);
}

static size_t unsent(const struct client *client)
{
    return evbuffer_get_length(bufferevent_get_output(client->stream));
}

/* Takes over the object. */
static void send_line(struct client *client, json_object *object)
{
    const char *line = json_line(object);

    bufferevent_write(client->stream, line, strlen(line));
    bufferevent_write(client->stream, "\n", 1);
    json_object_put(object);
}

static void send_reply(struct client *client, json_object *reply)
{
    client->state = CLIENT_READING;
    send_line(client, reply);
    timer_start(client->timer, CLIENT_TIMEOUT);
}

static void hang_up(struct client *client, json_object *reply, const char *why)
{
    count_drop(client->daemon, why);
    send_reply(client, reply);
    client->state = CLIENT_CLOSING;
}

/* Discoveries */

static void start_discovery(struct client *client, struct aodv_addr dest)
{
    struct aodv_text error;

    client->state = CLIENT_DISCOVERING;
    client->dest = dest;
    client->asked = clock_now();
    client->ended = 0;
    json_object_put(client->replies);
    client->replies = json_object_new_array();
    timer_start(client->timer, DISCOVERY_TIMEOUT);
    if (!aodv_node_discover(client->daemon->node, dest, client->asked, &error))
        send_reply(client, report_error("%s", error.text));
}

static void follow_discovery(struct client *client, const struct aodv_event *event)
{
    bool found = event->type == AODV_EVENT_DISCOVERY_FOUND;

    if (event->type == AODV_EVENT_REPLY && json_length(client->replies) < MAX_REPLIES) {
        json_put_real(json_append(client->replies, report_event(event)), "elapsed_ms",
                      (double)(clock_now() - client->asked) / AODV_MS);
    } else if (!client->ended && (found || event->type == AODV_EVENT_DISCOVERY_FAILED)) {
        client->ended = clock_now();
        timer_start(client->timer, found ? DISCOVERY_LINGER : 0);
    }
}

static void finish_discovery(struct client *client)
{
    json_object *reply = json_object_new_object();
    json_object *route = report_route_to(client->daemon, client->dest);
    aodv_time ended = client->ended ? client->ended : clock_now();

    json_put_addr(reply, "destination", client->dest);
    json_put_bool(reply, "found", route);
    json_put_real(reply, "elapsed_ms", (double)(ended - client->asked) / AODV_MS);
    json_put(reply, "route", route);
    json_put(reply, "replies", client->replies);
    client->replies = NULL;
    send_reply(client, reply);
}

void control_event(struct control *control, const struct aodv_event *event)
{
    struct client *next;

    if (event->type == AODV_EVENT_TRAFFIC)
        return;
    for (struct client *client = LIST_FIRST(&control->clients); client; client = next) {
        next = LIST_NEXT(client, peers);
        if (client->state == CLIENT_DISCOVERING && aodv_addr_equal(event->subject, client->dest)) {
            follow_discovery(client, event);
        } else if (client->state == CLIENT_MONITORING && unsent(client) > MAX_UNREAD_EVENTS) {
            count_drop(client->daemon, "it does not read its events");
            client_free(client);
        } else if (client->state == CLIENT_MONITORING) {
            json_object *report = report_event(event);

            json_put_real(report, "uptime_ms",
                          (double)(clock_now() - client->daemon->started) / AODV_MS);
            send_line(client, report);
        }
    }
}

/* Requests */

static void take_request(struct client *client, const char *line, size_t size)
{
    struct control *control = &client->daemon->control;

    if (!client->trusted &&
        !rate_allows(&control->guest_requests, GUEST_INTERVAL, GUEST_BURST, clock_now())) {
        hang_up(client, report_error("too many requests; try again"), "too many requests");
        return;
    }

    struct outcome outcome = request_run(client->daemon, line, size, client->trusted);
    switch (outcome.kind) {
    case OUTCOME_REPLY:
        send_reply(client, outcome.reply);
        /* Or asking for a large table over and over would leave no time for routing. */
        if (!client->trusted)
            control->guest_requests.full_at +=
                (aodv_time)(unsent(client) / GUEST_REPLY_UNIT) * GUEST_INTERVAL;
        break;
    case OUTCOME_HANG_UP:
        hang_up(client, outcome.reply, "it sent junk");
        break;
    case OUTCOME_MONITOR:
        client->state = CLIENT_MONITORING;
        event_del(client->timer);
        send_line(client, outcome.reply);
        break;
    case OUTCOME_DISCOVER:
        start_discovery(client, outcome.dest);
        break;
    }
}

static void read_request(struct client *client)
{
    struct evbuffer *input = bufferevent_get_input(client->stream);
    size_t size;
    char *line = evbuffer_readln(input, &size, EVBUFFER_EOL_CRLF);
    size_t left = evbuffer_get_length(input);

    if (!line && left < CONTROL_MAX_REQUEST && !client->sent_all) {
        bufferevent_enable(client->stream, EV_READ);
        return;
    }
    /* libevent would report a full input buffer over and over. */
    bufferevent_disable(client->stream, EV_READ);
    if (line) {
        take_request(client, line, size);
        free(line);
    } else if (left >= CONTROL_MAX_REQUEST) {
        hang_up(client, report_error("a request may have %d bytes", CONTROL_MAX_REQUEST),
                "its request is too long");
    } else if (left > 0) { /* the last request needs no newline */
        take_request(client, (const char *)evbuffer_pullup(input, -1), left);
        evbuffer_drain(input, left);
    } else {
        client_free(client);
    }
}

/* A request is taken only once the last reply is out: so a client has at most one
 * reply in memory, and routing gets a turn between any two. */
static void on_progress(struct bufferevent *stream, void *user)
{
    struct client *client = user;

    if (client->state == CLIENT_MONITORING) {
        if (evbuffer_get_length(bufferevent_get_input(stream)) == 0) {
            bufferevent_enable(stream, EV_READ); /* to see it leave */
            return;
        }
        count_drop(client->daemon, "it spoke while monitoring");
        client_free(client);
    } else if (client->state == CLIENT_CLOSING && !unsent(client)) {
        client_free(client);
    } else if (client->state == CLIENT_READING && !unsent(client)) {
        read_request(client);
    }
}

static void on_stream_event(struct bufferevent *stream, short what, void *user)
{
    struct client *client = user;

    client->sent_all = true;
    if (what != (BEV_EVENT_READING | BEV_EVENT_EOF) || client->state == CLIENT_MONITORING)
        client_free(client);
    else
        on_progress(stream, client);
}

static void on_client_timer(evutil_socket_t fd, short what, void *user)
{
    struct client *client = user;

    (void)fd, (void)what;
    if (client->state == CLIENT_DISCOVERING) {
        finish_discovery(client);
        return;
    }
    count_drop(client->daemon, "it stalled");
    client_free(client);
}

/* Connections */

static bool is_trusted(int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;

    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == 0 || peer.uid == geteuid());
}

static bool has_room(const struct control *control, bool trusted)
{
    const struct client *client;
    size_t count = 0;

    LIST_FOREACH(client, &control->clients, peers)
        count += client->trusted == trusted;
    return count < CONTROL_MAX_CLIENTS;
}

static void refuse(struct daemon *daemon, int fd)
{
    static const char reply[] = "{\"error\":\"too many control clients; try again\"}\n";

    count_drop(daemon, "there are too many");
    send(fd, reply, strlen(reply), MSG_NOSIGNAL);
    close(fd);
}

static void admit(struct daemon *daemon, int fd)
{
    bool trusted = is_trusted(fd);
    struct client *client = has_room(&daemon->control, trusted) ? calloc(1, sizeof *client) : NULL;

    if (!client) {
        refuse(daemon, fd);
        return;
    }
    LIST_INSERT_HEAD(&daemon->control.clients, client, peers);
    client->daemon = daemon;
    client->trusted = trusted;
    client->timer = evtimer_new(daemon->base, on_client_timer, client);
    if (client->timer)
        client->stream = bufferevent_socket_new(daemon->base, fd, BEV_OPT_CLOSE_ON_FREE);
    if (!client->stream) {
        refuse(daemon, fd);
        client_free(client);
        return;
    }
    bufferevent_setcb(client->stream, on_progress, on_progress, on_stream_event, client);
    bufferevent_setwatermark(client->stream, EV_READ, 0, CONTROL_MAX_REQUEST);
    bufferevent_enable(client->stream, EV_READ);
    timer_start(client->timer, CLIENT_TIMEOUT);
}

static void on_connection(evutil_socket_t listener, short what, void *user)
{
    struct daemon *daemon = user;
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)what;
    if (fd >= 0) {
        admit(daemon, fd);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* The connection stays in the queue, and would wake us without end. */
        log_warning(daemon->log, "cannot accept a control client: %s", strerror(errno));
        event_del(daemon->control.listener);
        timer_start(daemon->control.resume, ACCEPT_PAUSE);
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

int control_open(struct daemon *daemon, struct aodv_text *error)
{
    struct control *control = &daemon->control;
    const char *path = daemon->settings.control_socket;
    int result = -ENOMEM;

    control->resume = evtimer_new(daemon->base, on_resume, control);
    if (control->resume)
        result =
            watch_open(&control->listener, daemon->base, listen_at(path), on_connection, daemon);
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

void control_close(struct daemon *daemon)
{
    struct control *control = &daemon->control;
    struct client *next;

    for (struct client *client = LIST_FIRST(&control->clients); client; client = next) {
        next = LIST_NEXT(client, peers);
        client_free(client);
    }
    if (control->listener)
        unlink(daemon->settings.control_socket);
    watch_close(&control->listener);
    event_release(&control->resume);
}
