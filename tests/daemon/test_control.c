/* The control protocol and its socket, on a real engine that has no network. */
#include "support.h"

#include "daemon/config/load.h"
#include "daemon/control/commands.h"
#include "daemon/control/listener.h"
#include "daemon/mesh/host.h"
#include "daemon/reload.h"

#include <errno.h>
#include <event2/event.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sysexits.h>
#include <unistd.h>

struct fixture {
    void *scratch;
    struct path config_file;
    struct settings_source source;
    struct memory_log memory;
    struct settings settings;
    struct event_base *base;
    struct mesh mesh;
    struct meshes meshes;
    struct control_context context;
    struct control control;
    char reply[1 << 16];
};

static void send_nowhere(void *user, const struct aodv_datagram *datagram)
{
    (void)user, (void)datagram;
}

static void read_no_flows(void *user, const struct aodv_flow_key *only)
{
    (void)user, (void)only;
}

static void tell_clients(void *control, const struct aodv_event *event)
{
    control_event(control, event);
}

static bool reload(void *user, struct conf_error *error)
{
    struct fixture *f = user;

    return reload_settings(&f->settings, &f->source, &f->meshes, &f->memory.log, error);
}

static int open_control(struct fixture *f, struct control *control)
{
    struct aodv_text error;

    return control_open(control, &f->context, &f->memory.log, f->base, &error);
}

static int setup(void **state)
{
    static const char text[] = "[daemon]\ncontrol-socket = control\n[defense]\nmode = none\n";
    static struct aodv_host host;
    struct fixture *f = calloc(1, sizeof *f);
    struct conf_error error;
    struct aodv_text why;

    *state = f;
    if (!f || scratch_setup(&f->scratch) < 0)
        return -1;
    host = (struct aodv_host){send_nowhere, .read_flows = read_no_flows, .random = mesh_host.random,
                              .event = mesh_host.event};
    f->config_file = scratch_write(&f->scratch, "a.conf", text, strlen(text), 0644);
    f->source.file = f->config_file.text;
    memory_log_open(&f->memory);
    f->base = event_base_new();
    assert_true(settings_load(&f->settings, &f->source, &error));
    mesh_init(&f->mesh, IPV4, &f->settings, &f->memory.log, f->base,
              (struct mesh_listener){tell_clients, .user = &f->control});
    f->mesh.node = aodv_node_new(&f->settings.engine, &host, &f->mesh, 0, 0, &why);
    f->meshes = (struct meshes){&f->settings, &f->memory.log, .list = {&f->mesh}, 1};
    f->context = (struct control_context){&f->settings, &f->meshes, .reload = reload, .user = f};
    assert_int_equal(open_control(f, &f->control), EX_OK);
    return 0;
}

static int teardown(void **state)
{
    struct fixture *f = *state;

    control_close(&f->control);
    aodv_node_free(f->mesh.node);
    settings_free(&f->settings);
    event_base_free(f->base);
    memory_log_close(&f->memory);
    int result = scratch_teardown(&f->scratch);
    free(f);
    return result;
}

/* At the clock's zero, so that the wait after a start is over. */
static void join_mesh(struct fixture *f)
{
    struct aodv_interface interface = {1, address("10.0.0.1")};

    aodv_node_attach(f->mesh.node, prefix_of(interface.addr, 24), &interface, 1, 0);
}

/* Requests */

static void expect_as(struct fixture *f, bool trusted, const char *line, const char *part)
{
    struct outcome outcome = request_run(&f->context, line, strlen(line), trusted);

    assert_contains(json_line(outcome.reply), part);
    json_object_put(outcome.reply);
}

static void expect(struct fixture *f, const char *line, const char *part)
{
    expect_as(f, true, line, part);
}

static void status_fails_until_the_node_is_ready(void **state)
{
    struct fixture *f = *state;
    struct aodv_text why;

    expect(*state, "{\"command\":\"status\"}", "{\"error\":\"not ready: waiting for an interface");
    expect(*state, "{\"command\":\"metrics\"}", "\"ready\":false");
    join_mesh(*state);
    assert_false(mesh_is_ready(&f->mesh, aodv_node_ready_at(f->mesh.node) - 1, &why));
    expect(*state, "{\"command\":\"status\"}", "\"address\":\"10.0.0.1\",\"prefix\":\"10.0.0.0/24");
    expect(*state, "{\"command\":\"status\"}", "\"mode\":\"none\",\"policies\":[]");
}

static void the_operator_keeps_a_blacklist(void **state)
{
    static const char list[] = "{\"command\":\"blacklist\"}";
    static const char take_off[] = "{\"command\":\"blacklist-remove\",\"address\":\"10.0.0.9\"}";
    struct fixture *f = *state;

    join_mesh(f);
    expect(f, "{\"command\":\"blacklist-add\",\"address\":\"10.0.0.9\",\"duration_ms\":600000}",
           "{\"ok\":true}");
    expect(f, list, "[{\"address\":\"10.0.0.9\",\"policy\":\"operator\",\"reason\":");
    assert_contains(f->memory.text, "blacklisted 10.0.0.9 for 10min by operator: ");
    expect(f, take_off, "{\"ok\":true}");
    expect(f, list, "{\"blacklist\":[]}");
    expect(f, take_off, "10.0.0.9 is not on the blacklist");
}

static void guests_may_look_but_not_touch(void **state)
{
    static const char *const changes[] = {"blacklist-add", "blacklist-remove", "discover", "reload",
                                          "speed"};
    struct fixture *f = *state;
    char line[128];

    join_mesh(f);
    for (size_t i = 0; i < COUNT(changes); i++) {
        snprintf(line, sizeof line, "{\"command\":\"%s\",\"address\":\"10.0.0.9\",\"speed\":3}",
                 changes[i]);
        expect_as(f, false, line, "permission denied");
    }
    expect_as(f, false, "{\"command\":\"blacklist\"}", "{\"blacklist\":[]}");
    expect_as(f, false, "{\"command\":\"status\"}", "\"speed\":0.0");
    expect(f, line, "{\"ok\":true}");
    expect_as(f, false, "{\"command\":\"status\"}", "\"speed\":3.0");
}

static void bad_requests_are_refused(void **state)
{
    static const char *const cases[][2] = {
        {"", "expected one JSON object"},
        {"status", "expected one JSON object"},
        {"[\"status\"]", "expected one JSON object"},
        {"{\"command\":7}", "expected one JSON object"},
        {"{\"command\":\"routes\"} x", "expected one JSON object"},
        {"{\"command\":\"routes\\u0000x\"}", "expected one JSON object"},
        {"{\"command\":\"\\u001b[2J\"}", "unknown command '\\\\x1b[2J'"},
        {"{\"command\":\"discover\"}", "needs an address"},
        {"{\"command\":\"discover\",\"address\":\"224.0.0.1\"}", "not the address of a node"},
        {"{\"command\":\"speed\",\"speed\":\"1\"}", "the speed must be"},
        {"{\"command\":\"speed\",\"speed\":-1}", "the speed must be"},
        {"{\"command\":\"speed\",\"speed\":NaN}", "\"error\""},
        {"{\"command\":\"blacklist-add\",\"address\":\"10.0.0.9\",\"duration_ms\":1e300}",
         "the duration must be"},
    };

    join_mesh(*state);
    for (size_t i = 0; i < COUNT(cases); i++)
        expect(*state, cases[i][0], cases[i][1]);
}

static void a_broken_reload_changes_nothing(void **state)
{
    static const char text[] = "[defense]\nmode = standard\n[mesh]\nspeed = fast\n";
    struct fixture *f = *state;

    scratch_write(&f->scratch, "a.conf", text, strlen(text), 0644);
    expect(f, "{\"command\":\"reload\"}", "a.conf:4: speed must be");
    assert_contains(f->memory.text, "a.conf:4: speed must be");
    expect(f, "{\"command\":\"metrics\"}", "\"mode\":\"none\"");
}

/* The socket. Both ends are in this thread, so no test waits. */

static void turn(struct fixture *f)
{
    for (int i = 0; i < 4; i++)
        event_base_loop(f->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
}

static int connect_client(struct fixture *f)
{
    struct sockaddr_un where = {AF_UNIX};
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);

    memcpy(where.sun_path, f->settings.control_socket, MAX_SOCKET_PATH);
    assert_int_equal(connect(fd, (const struct sockaddr *)&where, sizeof where), 0);
    turn(f);
    return fd;
}

static void say(struct fixture *f, int fd, const char *text)
{
    assert_int_equal(send(fd, text, strlen(text), MSG_NOSIGNAL), strlen(text));
    turn(f);
}

static const char *hear(struct fixture *f, int fd)
{
    turn(f);
    ssize_t size = recv(fd, f->reply, sizeof f->reply - 1, 0);
    f->reply[size > 0 ? size : 0] = '\0';
    return f->reply;
}

static bool is_closed(int fd)
{
    char byte;

    return recv(fd, &byte, 1, 0) == 0 || errno == ECONNRESET;
}

static void requests_may_come_in_any_pieces(void **state)
{
    struct fixture *f = *state;
    int fd = connect_client(f);

    say(f, fd, "{\"command\":");
    assert_string_equal(hear(f, fd), "");
    say(f, fd, "\"routes\"}\r\n{\"command\":\"neighbors\"}\n{\"command\":\"blacklist\"}");
    assert_string_equal(hear(f, fd), "{\"routes\":[],\"pins\":[]}\n{\"neighbors\":[]}\n");
    shutdown(fd, SHUT_WR);
    assert_string_equal(hear(f, fd), "{\"blacklist\":[]}\n");
    assert_true(is_closed(fd));
    assert_int_equal(f->context.clients_dropped, 0);
    close(fd);
}

static void junk_and_endless_lines_end_the_connection(void **state)
{
    struct fixture *f = *state;
    int junk = connect_client(f), endless = connect_client(f);
    char spaces[3 * CONTROL_MAX_REQUEST] = "";

    say(f, junk, "GET / HTTP/1.1\n");
    assert_contains(hear(f, junk), "expected one JSON object");
    assert_true(is_closed(junk));
    memset(spaces, ' ', sizeof spaces - 1);
    say(f, endless, spaces);
    assert_contains(hear(f, endless), "a request may have 4096 bytes");
    assert_true(is_closed(endless));
    close(junk);
    close(endless);
}

static void a_client_that_never_reads_delays_no_other(void **state)
{
    static const char request[] = "{\"command\":\"metrics\"}\n";
    struct fixture *f = *state;
    int deaf = connect_client(f), other = connect_client(f);

    for (int round = 0; round < 200; round++) {
        while (send(deaf, request, strlen(request), MSG_NOSIGNAL) > 0)
            continue;
        turn(f);
    }
    say(f, other, "{\"command\":\"routes\"}\n");
    assert_string_equal(hear(f, other), "{\"routes\":[],\"pins\":[]}\n");
    close(deaf);
    close(other);
}

static void a_monitor_gets_events_until_it_stops_reading(void **state)
{
    struct aodv_event event = {AODV_EVENT_NOTICE, .policy = "sample", .text = "a\nb"};
    struct fixture *f = *state;
    int fd = connect_client(f);

    say(f, fd, "{\"command\":\"monitor\"}\n");
    assert_string_equal(hear(f, fd), "{\"ok\":true}\n");
    control_event(&f->control, &event);
    const char *line = hear(f, fd);
    assert_contains(line, "{\"event\":\"notice\",\"policy\":\"sample\",\"reason\":\"a\\\\x0ab\"");
    for (int i = 0; i < 10000; i++)
        control_event(&f->control, &event);
    assert_int_equal(f->context.clients_dropped, 1);
    close(fd);
}

static void a_discovery_lists_the_replies_about_its_address(void **state)
{
    struct aodv_event event = {AODV_EVENT_REPLY, address("10.0.0.9"), address("10.0.0.2"), 1, 99,
                               AODV_DOUBT,       .policy = "sample"};
    struct fixture *f = *state;
    int fd = connect_client(f);

    join_mesh(f);
    say(f, fd, "{\"command\":\"discover\",\"address\":\"10.0.0.9\"}\n");
    control_event(&f->control, &event);
    event.subject = address("10.0.0.8");
    control_event(&f->control, &event);
    assert_string_equal(hear(f, fd), "");

    event = (struct aodv_event){AODV_EVENT_DISCOVERY_FAILED, address("10.0.0.9")};
    control_event(&f->control, &event);
    const char *reply = hear(f, fd);
    assert_contains(reply, "\"found\":false");
    assert_contains(reply, "\"sequence\":99,\"policy\":\"sample\",\"verdict\":\"doubt\"");
    assert_int_equal(count_of(reply, "\"verdict\""), 1);
    close(fd);
}

static void clients_are_limited_in_number(void **state)
{
    int fds[CONTROL_MAX_CLIENTS + 1];

    for (size_t i = 0; i < COUNT(fds); i++)
        fds[i] = connect_client(*state);
    const char *reply = hear(*state, fds[CONTROL_MAX_CLIENTS]);
    assert_contains(reply, "too many control clients");
    for (size_t i = 0; i < COUNT(fds); i++)
        close(fds[i]);
}

static void a_second_daemon_takes_only_a_dead_socket(void **state)
{
    struct fixture *f = *state;
    struct control second;
    struct sockaddr_un where = {AF_UNIX};

    assert_int_equal(open_control(f, &second), EX_UNAVAILABLE);
    control_close(&second);
    close(connect_client(f));
    control_close(&f->control);

    struct path path = scratch_write(&f->scratch, "control", "precious", 8, 0644);
    assert_int_equal(open_control(f, &second), EX_CANTCREAT);
    control_close(&second);
    assert_int_equal(remove(path.text), 0);

    int crashed = socket(AF_UNIX, SOCK_STREAM, 0);
    memcpy(where.sun_path, f->settings.control_socket, MAX_SOCKET_PATH);
    assert_int_equal(bind(crashed, (const struct sockaddr *)&where, sizeof where), 0);
    close(crashed);
    assert_int_equal(open_control(f, &second), EX_OK);
    control_close(&second);
}

#define daemon_test(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        daemon_test(status_fails_until_the_node_is_ready),
        daemon_test(the_operator_keeps_a_blacklist),
        daemon_test(guests_may_look_but_not_touch),
        daemon_test(bad_requests_are_refused),
        daemon_test(a_broken_reload_changes_nothing),
        daemon_test(requests_may_come_in_any_pieces),
        daemon_test(junk_and_endless_lines_end_the_connection),
        daemon_test(a_client_that_never_reads_delays_no_other),
        daemon_test(a_monitor_gets_events_until_it_stops_reading),
        daemon_test(a_discovery_lists_the_replies_about_its_address),
        daemon_test(clients_are_limited_in_number),
        daemon_test(a_second_daemon_takes_only_a_dead_socket),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
