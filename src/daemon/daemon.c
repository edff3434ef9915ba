#include "daemon/daemon.h"

#include "daemon/config/doubts.h"
#include "daemon/control/listener.h"
#include "daemon/detach.h"
#include "daemon/mesh/meshes.h"
#include "daemon/notify.h"
#include "daemon/reload.h"
#include "daemon/support/failure.h"
#include "daemon/support/heap.h"
#include "daemon/support/watch.h"

#include <signal.h>
#include <string.h>
#include <sys/param.h>

static const int handled_signals[] = {SIGTERM, SIGINT, SIGHUP};

#define SIGNAL_COUNT (sizeof handled_signals / sizeof *handled_signals)

struct daemon {
    const struct settings_source *source;
    struct settings settings;
    struct log *log;

    struct event_base *base;
    struct event *timer, *signals[SIGNAL_COUNT];
    aodv_time timer_deadline, next_trim;
    bool stopping;

    struct meshes meshes;
    struct control_context context;
    struct control control;
    struct notify notify;
};

/* What the parts ask of the whole */

static bool reload(void *user, struct conf_error *error)
{
    struct daemon *daemon = user;

    return reload_settings(&daemon->settings, daemon->source, &daemon->meshes, daemon->log, error);
}

static void tell_clients(void *control, const struct aodv_event *event)
{
    control_event(control, event);
}

static void tell_tracers(void *control, const struct trace_word *word)
{
    clients_trace_word(&((struct control *)control)->clients, word);
}

/* The loop */

static void on_signal(evutil_socket_t number, short what, void *user)
{
    struct daemon *daemon = user;
    struct conf_error error;

    (void)what;
    if (number == SIGHUP)
        reload(daemon, &error);
    else
        daemon->stopping = true;
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
    struct daemon *daemon = user;

    (void)fd, (void)what;
    daemon->timer_deadline = AODV_NEVER;
    meshes_tick(&daemon->meshes, clock_now());
}

/* Follows every round of events, so that no handler has to remember any of this. */
static void settle(struct daemon *daemon)
{
    aodv_time now = clock_now();
    aodv_time mesh_due = meshes_settle(&daemon->meshes, now);
    aodv_time notify_due = notify_update(&daemon->notify, meshes_ready_at(&daemon->meshes), now);
    aodv_time deadline = MIN(mesh_due, notify_due);

    heap_trim(&daemon->next_trim, now);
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
    for (size_t i = 0; i < SIGNAL_COUNT; i++) {
        daemon->signals[i] = evsignal_new(daemon->base, handled_signals[i], on_signal, daemon);
        if (!daemon->signals[i] || event_add(daemon->signals[i], NULL) < 0)
            return false;
    }
    return true;
}

static void close_loop(struct daemon *daemon)
{
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        event_release(&daemon->signals[i]);
    event_release(&daemon->timer);
    if (daemon->base)
        event_base_free(daemon->base);
}

/* Start and stop */

/* The TUN device and the control socket come first: once we hold both, no other
 * daemon is running, and what is left of one may be cleared away. */
static int start(struct daemon *daemon, struct aodv_text *error)
{
    aodv_time started = clock_now();

    if (!open_loop(daemon))
        return system_failure(error, -errno, "start the event loop");
    daemon->meshes = (struct meshes){&daemon->settings,
                                     daemon->log,
                                     daemon->base,
                                     {tell_clients, tell_tracers, &daemon->control}};
    daemon->context =
        (struct control_context){&daemon->settings, &daemon->meshes, started, reload, daemon};

    int status = meshes_claim(&daemon->meshes, error);
    if (status == EX_OK)
        status = control_open(&daemon->control, &daemon->context, daemon->log, daemon->base, error);
    if (status == EX_OK)
        status = meshes_start(&daemon->meshes, error);
    return status;
}

static void stop(struct daemon *daemon)
{
    control_close(&daemon->control);
    meshes_stop(&daemon->meshes);
    close_loop(daemon);
}

static int serve(struct daemon *daemon)
{
    log_info(daemon->log, "started in mode %s (aodvd " AODVD_VERSION ")",
             settings_mode(&daemon->settings));
    settings_log_doubts(&daemon->settings, daemon->log);
    if (daemon->source->is_detached)
        detach_finish(daemon->log);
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
    struct daemon daemon = {source, *settings, log, .timer_deadline = AODV_NEVER};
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
