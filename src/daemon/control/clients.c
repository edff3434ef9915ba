#include "daemon/control/clients.h"

#include "daemon/control/commands.h"
#include "daemon/control/discovery_report.h"
#include "daemon/control/report.h"
#include "daemon/control/trace.h"
#include "daemon/support/watch.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* How long a client may take to send a request, or to read a reply. */
#define CLIENT_TIMEOUT (5 * AODV_SECOND)
#define MAX_UNREAD_EVENTS ((size_t)256 << 10) /* bytes */
#define GUEST_INTERVAL (20 * AODV_MS)
#define GUEST_BURST 100
#define GUEST_REPLY_UNIT 8192 /* bytes that count as one more request */

#define DISCOVERY_TIMEOUT (120 * AODV_SECOND)
/* The first reply ends a discovery, but the operator wants to see the others too. */
#define DISCOVERY_LINGER (300 * AODV_MS)

#define TRACE_INTERVAL AODV_SECOND
#define TRACE_BURST 5

struct client {
    LIST_ENTRY(client) peers;
    struct clients *all;
    struct bufferevent *stream;
    struct event *timer;
    bool trusted;
    bool sent_all; /* it has shut down its side */
    enum {
        CLIENT_READING,
        CLIENT_DISCOVERING,
        CLIENT_TRACING,
        CLIENT_MONITORING,
        CLIENT_CLOSING
    } state;
    struct discovery_report discovery;
    struct tracer *tracer;
};

static void client_free(struct client *client)
{
    LIST_REMOVE(client, peers);
    if (client->stream)
        bufferevent_free(client->stream);
    event_release(&client->timer);
    discovery_report_free(&client->discovery);
    tracer_free(client->tracer);
    free(client);
}

static void count_drop(struct clients *clients, const char *why)
{
    clients->context->clients_dropped++;
    log_debug(clients->log, "dropped a control client: %s", why);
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
    count_drop(client->all, why);
    send_reply(client, reply);
    client->state = CLIENT_CLOSING;
}

/* Discoveries */

static void start_discovery(struct client *client, struct aodv_addr dest)
{
    aodv_time now = clock_now();
    struct aodv_text error;
    const struct mesh *mesh = meshes_find(client->all->context->meshes, dest, &error);

    client->state = CLIENT_DISCOVERING;
    discovery_report_begin(&client->discovery, dest, now);
    timer_start(client->timer, DISCOVERY_TIMEOUT);
    if (!mesh || !aodv_node_discover(mesh->node, dest, now, &error))
        send_reply(client, report_error("%s", error.text));
}

static void follow_discovery(struct client *client, const struct aodv_event *event)
{
    if (discovery_report_note(&client->discovery, event))
        timer_start(client->timer,
                    event->type == AODV_EVENT_DISCOVERY_FOUND ? DISCOVERY_LINGER : 0);
}

/* Traces */

static void end_trace(void *user, json_object *reply)
{
    struct client *client = user;

    tracer_free(client->tracer);
    client->tracer = NULL;
    send_reply(client, reply);
}

static void start_trace(struct client *client, struct aodv_addr dest)
{
    struct aodv_text error = {"too many traces; try again in a moment"};

    if (rate_allows(&client->all->traces, TRACE_INTERVAL, TRACE_BURST, clock_now()))
        client->tracer = tracer_new(client->all->context->meshes, dest, end_trace, client, &error);
    if (!client->tracer) {
        send_reply(client, report_error("%s", error.text));
        return;
    }
    client->state = CLIENT_TRACING;
    event_del(client->timer);
}

void clients_trace_word(struct clients *clients, const struct trace_word *word)
{
    const struct client *client;

    LIST_FOREACH(client, &clients->list, peers)
        if (client->tracer)
            tracer_take_word(client->tracer, word);
}

/* Events */

void clients_event(struct clients *clients, const struct aodv_event *event)
{
    struct client *next;

    if (event->type == AODV_EVENT_TRAFFIC)
        return;
    for (struct client *client = LIST_FIRST(&clients->list); client; client = next) {
        next = LIST_NEXT(client, peers);
        if (client->state == CLIENT_DISCOVERING) {
            follow_discovery(client, event);
        } else if (client->state == CLIENT_MONITORING && unsent(client) > MAX_UNREAD_EVENTS) {
            count_drop(client->all, "it does not read its events");
            client_free(client);
        } else if (client->state == CLIENT_MONITORING) {
            json_object *report = report_event(event);

            json_put_real(report, "uptime_ms",
                          (double)(clock_now() - clients->context->started) / AODV_MS);
            send_line(client, report);
        }
    }
}

/* Requests */

static void take_request(struct client *client, const char *line, size_t size)
{
    struct clients *clients = client->all;

    if (!client->trusted &&
        !rate_allows(&clients->guest_requests, GUEST_INTERVAL, GUEST_BURST, clock_now())) {
        hang_up(client, report_error("too many requests; try again"), "too many requests");
        return;
    }

    struct outcome outcome = request_run(clients->context, line, size, client->trusted);
    switch (outcome.kind) {
    case OUTCOME_REPLY:
        send_reply(client, outcome.reply);
        /* A long reply counts as several requests. Otherwise a guest who asked for a large table
         * over and over would leave no time for routing. */
        if (!client->trusted)
            clients->guest_requests.full_at +=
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
    case OUTCOME_TRACE:
        start_trace(client, outcome.dest);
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
    /* Stop reading until the reply is out, or libevent would report a full input buffer over and
     * over. */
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
        count_drop(client->all, "it spoke while monitoring");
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
        send_reply(client,
                   discovery_report_finish(&client->discovery, client->all->context->meshes));
        return;
    }
    count_drop(client->all, "it stalled");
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

static bool has_room(const struct clients *clients, bool trusted)
{
    const struct client *client;
    size_t count = 0;

    LIST_FOREACH(client, &clients->list, peers)
        count += client->trusted == trusted;
    return count < CONTROL_MAX_CLIENTS;
}

static void refuse(struct clients *clients, int fd)
{
    static const char reply[] = "{\"error\":\"too many control clients; try again\"}\n";

    count_drop(clients, "there are too many");
    send(fd, reply, strlen(reply), MSG_NOSIGNAL);
    close(fd);
}

void clients_admit(struct clients *clients, int fd)
{
    bool trusted = is_trusted(fd);
    struct client *client = has_room(clients, trusted) ? calloc(1, sizeof *client) : NULL;

    if (!client) {
        refuse(clients, fd);
        return;
    }
    LIST_INSERT_HEAD(&clients->list, client, peers);
    client->all = clients;
    client->trusted = trusted;
    client->timer = evtimer_new(clients->base, on_client_timer, client);
    if (client->timer)
        client->stream = bufferevent_socket_new(clients->base, fd, BEV_OPT_CLOSE_ON_FREE);
    if (!client->stream) {
        refuse(clients, fd);
        client_free(client);
        return;
    }
    bufferevent_setcb(client->stream, on_progress, on_progress, on_stream_event, client);
    bufferevent_setwatermark(client->stream, EV_READ, 0, CONTROL_MAX_REQUEST);
    bufferevent_enable(client->stream, EV_READ);
    timer_start(client->timer, CLIENT_TIMEOUT);
}

void clients_close(struct clients *clients)
{
    struct client *next;

    for (struct client *client = LIST_FIRST(&clients->list); client; client = next) {
        next = LIST_NEXT(client, peers);
        client_free(client);
    }
}
