#include "daemon/daemon.h"

#include "daemon/config/load.h"
#include "daemon/support/failure.h"
#include "daemon/support/heap.h"
#include "daemon/support/watch.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sysexits.h>

static const int handled_signals[] = {SIGTERM, SIGINT, SIGHUP};

bool daemon_is_ready(const struct daemon *daemon, aodv_time now, struct aodv_text *why)
{
    aodv_time ready_at = aodv_node_ready_at(daemon->node);

    if (ready_at == AODV_NEVER)
        return text_fail(why, "waiting for an interface: %s", mesh_trouble(&daemon->mesh));
    return now >= ready_at || text_fail(why, "starting; routing begins in %.1f s",
                                        (double)(ready_at - now) / AODV_SECOND);
}

/* Reload */

static void keep_path(struct daemon *daemon, const char *key, char *fresh, const char *old,
                      size_t size)
{
    if (strcmp(fresh, old) != 0)
        log_warning(daemon->log, "a new %s takes a restart", key);
    memcpy(fresh, old, size);
}

static bool are_same_networks(const struct aodv_networks *a, const struct aodv_networks *b)
{
    return a->count == b->count &&
           memcmp(a->prefixes, b->prefixes, a->count * sizeof *a->prefixes) == 0;
}

static bool is_same_mesh(const struct settings *a, const struct settings *b)
{
    return a->interface_count == b->interface_count &&
           memcmp(a->interfaces, b->interfaces, sizeof a->interfaces) == 0 &&
           prefix_equal(a->prefix, b->prefix) &&
           a->engine.params.next_hop_wait == b->engine.params.next_hop_wait &&
           are_same_networks(&a->engine.announce, &b->engine.announce) &&
           are_same_networks(&a->engine.accept, &b->engine.accept);
}

static bool replace_settings(struct daemon *daemon, struct conf_error *error)
{
    struct settings *old = &daemon->settings, fresh;
    struct aodv_text why;

    if (!settings_load(&fresh, daemon->source, error))
        return false;
    if (!settings_require_interface(&fresh, error) ||
        !(aodv_node_configure(daemon->node, &fresh.engine, clock_now(), &why) ||
          conf_fail(error, NULL, "%s", why.text))) {
        settings_free(&fresh);
        return false;
    }

    keep_path(daemon, "control-socket", fresh.control_socket, old->control_socket, MAX_SOCKET_PATH);
    keep_path(daemon, "state-dir", fresh.state_dir, old->state_dir, sizeof fresh.state_dir);
    /* A speed from aodvctl outlasts a reload that is about something else. */
    if (fresh.speed != old->speed)
        aodv_node_set_speed(daemon->node, fresh.speed);
    daemon->log->level = (enum log_level)fresh.log_level;

    /* rtnetlink can keep a busy system waiting for longer than neighbors wait for an answer. */
    bool same_mesh = is_same_mesh(old, &fresh);
    settings_free(old);
    *old = fresh;
    if (!same_mesh)
        mesh_refresh(daemon);
    return true;
}

bool daemon_reload(struct daemon *daemon, struct conf_error *error)
{
    bool ok = replace_settings(daemon, error);

    if (ok)
        log_info(daemon->log, "reloaded, in mode %s", settings_mode(&daemon->settings));
    else
        log_error(daemon->log, "%s (the old configuration stays in force)", error->text);
    return ok;
}

/* The loop */

static void on_signal(evutil_socket_t number, short what, void *user)
{
    struct daemon *daemon = user;
    struct conf_error error;

    (void)what;
    if (number == SIGHUP)
        daemon_reload(daemon, &error);
    else
        daemon->stopping = true;
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
    struct daemon *daemon = user;

    (void)fd, (void)what;
    daemon->timer_deadline = AODV_NEVER;
    aodv_node_tick(daemon->node, clock_now());
}

/* Follows every round of events, so that no handler has to remember any of this. */
static void settle(struct daemon *daemon)
{
    aodv_time now = clock_now();

    mesh_poll_radios(daemon, now);
    heap_trim(&daemon->next_trim, now);
    aodv_time deadline = aodv_node_deadline(daemon->node);
    aodv_time state_due = state_keep_ahead(&daemon->state, aodv_node_self(daemon->node)->seq, now);
    aodv_time notify_due = notify_update(&daemon->notify, aodv_node_ready_at(daemon->node), now);

    deadline = MIN(deadline, MIN(state_due, notify_due));
    if (deadline == daemon->timer_deadline)
        return;
    daemon->timer_deadline = deadline;
    if (deadline == AODV_NEVER)
        event_del(daemon->timer);
    else
        timer_start(daemon->timer, MAX(deadline, 0) - clock_now());
}

static bool open_loop(struct daemon *daemon)
{
    struct event_config *config = event_config_new();

    if (!config)
        return false;
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME |
                                      EVENT_BASE_FLAG_IGNORE_ENV | EVENT_BASE_FLAG_NOLOCK);
    daemon->base = event_base_new_with_config(config);
    event_config_free(config);
    daemon->timer = daemon->base ? evtimer_new(daemon->base, on_timer, daemon) : NULL;
    if (!daemon->timer)
        return false;

    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    for (size_t i = 0; i < sizeof handled_signals / sizeof *handled_signals; i++) {
        daemon->signals[i] = evsignal_new(daemon->base, handled_signals[i], on_signal, daemon);
        if (!daemon->signals[i] || event_add(daemon->signals[i], NULL) < 0)
            return false;
    }
    return true;
}

static void close_loop(struct daemon *daemon)
{
    for (size_t i = 0; i < sizeof daemon->signals / sizeof(struct event *); i++)
        event_release(&daemon->signals[i]);
    event_release(&daemon->timer);
    if (daemon->base)
        event_base_free(daemon->base);
}

/* Start and stop */

static int start_engine(struct daemon *daemon, struct aodv_text *error)
{
    aodv_time now = clock_now();
    uint32_t seq = state_open(&daemon->state, daemon->settings.state_dir, daemon->log, now);

    daemon->node = aodv_node_new(&daemon->settings.engine, &daemon_host, daemon, seq, now, error);
    if (!daemon->node) {
        state_close(&daemon->state, seq);
        return EX_CONFIG;
    }
    aodv_node_set_speed(daemon->node, daemon->settings.speed);
    return EX_OK;
}

/* The TUN device and the control socket come first: once we hold both, no other
 * daemon is running, and what is left of one may be cleared away. */
static int start(struct daemon *daemon, struct aodv_text *error)
{
    int status = open_loop(daemon) ? EX_OK : system_failure(error, -errno, "start the event loop");

    if (status == EX_OK)
        status = datapath_open(daemon, error);
    if (status == EX_OK)
        status = control_open(daemon, error);
    if (status == EX_OK)
        status = start_engine(daemon, error);
    if (status == EX_OK)
        status = mesh_open(daemon, error);
    return status;
}

static void stop(struct daemon *daemon)
{
    control_close(daemon);
    if (daemon->node) {
        aodv_node_leave(daemon->node, clock_now());
        state_close(&daemon->state, aodv_node_self(daemon->node)->seq);
        aodv_node_free(daemon->node);
        daemon->node = NULL;
    }
    mesh_close(daemon);
    datapath_close(daemon);
    close_loop(daemon);
}

static int serve(struct daemon *daemon)
{
    log_info(daemon->log, "started in mode %s (aodvd " AODVD_VERSION ")",
             settings_mode(&daemon->settings));
    notify_init(&daemon->notify);
    while (!daemon->stopping) {
        settle(daemon);
        if (event_base_loop(daemon->base, EVLOOP_ONCE) < 0) {
            log_error(daemon->log, "the event loop failed: %s", strerror(errno));
            return EX_OSERR;
        }
    }
    notify_stopping();
    log_info(daemon->log, "stopping");
    return EX_OK;
}

int daemon_run(const struct settings_source *source, struct settings *settings, struct log *log)
{
    struct daemon daemon = {source, *settings, log, .started = clock_now(),
                            .timer_deadline = AODV_NEVER};
    struct conf_error bad_config;
    struct aodv_text error;
    int status = EX_CONFIG;

    log->level = (enum log_level)settings->log_level;
    if (!settings_require_interface(settings, &bad_config))
        log_error(log, "%s", bad_config.text);
    else if ((status = start(&daemon, &error)) != EX_OK)
        log_error(log, "%s", error.text);
    else
        status = serve(&daemon);
    stop(&daemon);
    settings_free(&daemon.settings);
    return status;
}
