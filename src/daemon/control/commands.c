#include "daemon/control/commands.h"

#include "daemon/control/health.h"
#include "daemon/control/report.h"
#include "daemon/control/status.h"
#include "daemon/support/text.h"

#include <string.h>

#define DEFAULT_BLACKLIST_PERIOD (3600 * AODV_SECOND)
#define LONGEST_BLACKLIST_DAYS 3650

static struct outcome reply(json_object *object)
{
    return (struct outcome){OUTCOME_REPLY, object};
}

static json_object *done(void)
{
    json_object *object = json_object_new_object();

    json_put_bool(object, "ok", true);
    return object;
}

/* Returns the mesh of its family, or NULL. */
static struct mesh *get_address(const struct control_context *context, const json_object *request,
                                struct aodv_addr *addr, struct aodv_text *error)
{
    const char *text = json_get_text(request, "address");

    if (!text)
        text_fail(error, "the request needs an address");
    else if (!addr_parse(text, addr) || !addr_is_unicast(*addr))
        text_fail(error, "'%.50s' is not the address of a node", text);
    else
        return meshes_find(context->meshes, *addr, error);
    return NULL;
}

/* False for NaN too. */
static bool get_number(const json_object *request, const char *key, double min, double max,
                       double *number)
{
    json_object *value = json_get(request, key);

    if (!json_object_is_type(value, json_type_int) && !json_object_is_type(value, json_type_double))
        return false;
    *number = json_object_get_double(value);
    return *number >= min && *number <= max;
}

static struct outcome run_status(const struct control_context *context, const json_object *request)
{
    struct aodv_text why;

    (void)request;
    if (!meshes_are_ready(context->meshes, clock_now(), &why))
        return reply(report_error("not ready: %s", why.text));
    return reply(status_report(context));
}

static void move_rows(json_object *to, json_object *from, const char *name)
{
    json_put(to, name, json_object_get(json_get(from, name)));
    json_object_put(from);
}

static struct outcome run_metrics(const struct control_context *context, const json_object *request)
{
    json_object *all = status_report(context);

    (void)request;
    move_rows(all, report_routes(context->meshes), "routes");
    move_rows(all, report_neighbors(context->meshes), "neighbors");
    move_rows(all, report_avoided(context->meshes), "avoided");
    return reply(all);
}

static struct outcome run_health(const struct control_context *context, const json_object *request)
{
    json_object *health = json_object_new_object();

    (void)request;
    json_put(health, "problems", health_problems(context));
    return reply(health);
}

static struct outcome run_blacklist_add(const struct control_context *context,
                                        const json_object *request)
{
    double period_ms = (double)DEFAULT_BLACKLIST_PERIOD / AODV_MS;
    struct aodv_addr addr = ADDR_NONE;
    struct aodv_text error;

    if (json_get(request, "duration_ms") &&
        !get_number(request, "duration_ms", 1, LONGEST_BLACKLIST_DAYS * 86400e3, &period_ms))
        return reply(report_error("the duration must be from 1ms to %dd", LONGEST_BLACKLIST_DAYS));

    struct mesh *mesh = get_address(context, request, &addr, &error);
    if (!mesh || !aodv_node_blacklist_add(mesh->node, addr, (aodv_time)(period_ms * AODV_MS),
                                          clock_now(), &error))
        return reply(report_error("%s", error.text));
    return reply(done());
}

static struct outcome run_blacklist_remove(const struct control_context *context,
                                           const json_object *request)
{
    struct aodv_addr addr = ADDR_NONE;
    struct aodv_text error;
    struct mesh *mesh = get_address(context, request, &addr, &error);

    if (!mesh)
        return reply(report_error("%s", error.text));
    if (!aodv_node_blacklist_remove(mesh->node, addr, clock_now()))
        return reply(report_error("%s is not on the blacklist", AODV_ADDR_TEXT(addr)));
    return reply(done());
}

static struct outcome run_discover(const struct control_context *context,
                                   const json_object *request)
{
    struct outcome outcome = {OUTCOME_DISCOVER};
    struct aodv_text error;
    const struct mesh *mesh = get_address(context, request, &outcome.dest, &error);

    if (!mesh || !mesh_is_ready(mesh, clock_now(), &error))
        return reply(report_error("%s", error.text));
    return outcome;
}

static struct outcome run_trace(const struct control_context *context, const json_object *request)
{
    struct outcome outcome = run_discover(context, request);

    if (outcome.kind == OUTCOME_DISCOVER)
        outcome.kind = OUTCOME_TRACE;
    return outcome;
}

static struct outcome run_monitor(const struct control_context *context, const json_object *request)
{
    (void)context, (void)request;
    return (struct outcome){OUTCOME_MONITOR, done()};
}

static struct outcome run_reload(const struct control_context *context, const json_object *request)
{
    struct conf_error error;

    (void)request;
    return reply(context->reload(context->user, &error) ? done() : report_error("%s", error.text));
}

static struct outcome run_speed(const struct control_context *context, const json_object *request)
{
    double speed;

    if (!get_number(request, "speed", 0, MAX_SPEED, &speed))
        return reply(report_error("the speed must be meters per second from 0 to %d", MAX_SPEED));
    for (size_t i = 0; i < context->meshes->count; i++)
        aodv_node_set_speed(context->meshes->list[i]->node, speed);
    return reply(done());
}

static const struct command {
    const char *name;
    json_object *(*report)(const struct meshes *meshes);
    struct outcome (*run)(const struct control_context *context, const json_object *request);
    bool changes_state;
} commands[] = {
    {"status", .run = run_status},
    {"metrics", .run = run_metrics},
    {"routes", report_routes},
    {"neighbors", report_neighbors},
    {"blacklist", report_blacklist},
    {"avoided", report_avoided},
    {"health", .run = run_health},
    {"monitor", .run = run_monitor},
    {"blacklist-add", .run = run_blacklist_add, .changes_state = true},
    {"blacklist-remove", .run = run_blacklist_remove, .changes_state = true},
    {"discover", .run = run_discover, .changes_state = true},
    {"trace", .run = run_trace, .changes_state = true},
    {"reload", .run = run_reload, .changes_state = true},
    {"speed", .run = run_speed, .changes_state = true},
    {NULL},
};

static struct outcome dispatch(const struct control_context *context, const json_object *request,
                               bool trusted)
{
    const char *name = json_get_text(request, "command");
    const struct command *command = commands;

    if (!name)
        return (struct outcome){OUTCOME_HANG_UP,
                                report_error("expected one JSON object with a \"command\"")};
    while (command->name && strcmp(command->name, name) != 0)
        command++;
    if (!command->name)
        return reply(report_error("unknown command '%.40s'", name));
    if (command->changes_state && !trusted)
        return reply(report_error("permission denied: only root and the daemon's user may use %s",
                                  command->name));
    return command->run ? command->run(context, request) : reply(command->report(context->meshes));
}

struct outcome request_run(const struct control_context *context, const char *line, size_t size,
                           bool trusted)
{
    json_object *request = json_parse_object(line, size);
    struct outcome outcome = dispatch(context, request, trusted);

    json_object_put(request);
    return outcome;
}
