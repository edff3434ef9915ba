#include "ctl/commands.h"

#include "ctl/export.h"
#include "ctl/names.h"
#include "ctl/print.h"
#include "daemon/support/text.h"

#include <sysexits.h>

/* Seconds. The daemon ends a discovery by itself before the second runs out. */
#define REPLY_TIMEOUT 10
#define DISCOVERY_TIMEOUT 130
#define TRACE_TIMEOUT 900 /* for the slowest radio */

/* Frees the reply. With no `print`, success is silent unless JSON is wanted. */
static int show(struct ctl *ctl, json_object *reply, print_fn *print)
{
    if (!reply)
        return ctl->status;
    if (ctl->json)
        fprintf(ctl->out, "%s\n", json_line(reply));
    else if (print)
        print(reply, ctl->out);
    json_object_put(reply);
    return EX_OK;
}

static json_object *ask(struct ctl *ctl, const char *command)
{
    return ctl_ask(ctl, ctl_request(command), REPLY_TIMEOUT);
}

static json_object *address_request(const char *command, const char *address)
{
    json_object *request = ctl_request(command);

    json_put_text(request, "address", resolve_host(address).text);
    return request;
}

int command_status(struct ctl *ctl, char **args)
{
    (void)args;
    return show(ctl, ask(ctl, "status"), print_status);
}

/* With an address, only the rows that concern it. */
static int show_rows(struct ctl *ctl, const char *command, const char *address, print_fn *print)
{
    struct aodv_addr addr;

    if (address && !addr_parse(resolve_host(address).text, &addr))
        return ctl_fail(ctl, EX_USAGE, "'%s' is neither an address nor the name of a host",
                        address);

    json_object *reply = ask(ctl, command);
    if (address) {
        keep_rows_about(json_get(reply, command), addr);
        keep_rows_about(json_get(reply, "pins"), addr);
    }
    return show(ctl, reply, print);
}

int command_routes(struct ctl *ctl, char **args)
{
    return show_rows(ctl, "routes", args[0], print_routes);
}

int command_neighbors(struct ctl *ctl, char **args)
{
    return show_rows(ctl, "neighbors", args[0], print_neighbors);
}

int command_avoided(struct ctl *ctl, char **args)
{
    return show_rows(ctl, "avoided", args[0], print_avoided);
}

int command_blacklist(struct ctl *ctl, char **args)
{
    (void)args;
    return show(ctl, ask(ctl, "blacklist"), print_blacklist);
}

static int show_and_judge(struct ctl *ctl, json_object *reply, print_fn *print, bool has_problem)
{
    int status = show(ctl, reply, print);

    return status == EX_OK && has_problem ? EXIT_REFUSED : status;
}

int command_health(struct ctl *ctl, char **args)
{
    json_object *reply = ask(ctl, "health");

    (void)args;
    return show_and_judge(ctl, reply, print_health, json_length(json_get(reply, "problems")));
}

int command_trace(struct ctl *ctl, char **args)
{
    json_object *reply = ctl_ask(ctl, address_request("trace", args[0]), TRACE_TIMEOUT);

    return show_and_judge(ctl, reply, print_trace,
                          json_get(reply, "problem") ||
                              !json_object_get_boolean(json_get(reply, "reached")));
}

int command_metrics(struct ctl *ctl, char **args)
{
    (void)args;
    return show(ctl, ask(ctl, "metrics"), export_metrics);
}

int command_reload(struct ctl *ctl, char **args)
{
    (void)args;
    return show(ctl, ask(ctl, "reload"), NULL);
}

int command_blacklist_add(struct ctl *ctl, char **args)
{
    aodv_time period = 0;

    if (args[1] && !duration_parse(args[1], &period))
        return ctl_fail(ctl, EX_USAGE, "'%s' is not a duration with a unit, like 90s, 10min or 2h",
                        args[1]);

    json_object *request = address_request("blacklist-add", args[0]);
    if (args[1])
        json_put_int(request, "duration_ms", period / AODV_MS);
    return show(ctl, ctl_ask(ctl, request, REPLY_TIMEOUT), NULL);
}

int command_blacklist_remove(struct ctl *ctl, char **args)
{
    return show(ctl, ctl_ask(ctl, address_request("blacklist-remove", args[0]), REPLY_TIMEOUT),
                NULL);
}

int command_speed(struct ctl *ctl, char **args)
{
    double speed;

    if (!speed_parse(args[0], &speed))
        return ctl_fail(ctl, EX_USAGE,
                        "the speed must be meters per second from 0 to %d, like 1.5, not '%s'",
                        MAX_SPEED, args[0]);

    json_object *request = ctl_request("speed");
    json_put_real(request, "speed", speed);
    return show(ctl, ctl_ask(ctl, request, REPLY_TIMEOUT), NULL);
}

int command_discover(struct ctl *ctl, char **args)
{
    json_object *reply = ctl_ask(ctl, address_request("discover", args[0]), DISCOVERY_TIMEOUT);
    bool found = json_object_get_boolean(json_get(reply, "found"));
    int status = show(ctl, reply, print_discovery);

    if (status != EX_OK || found)
        return status;
    ctl->json = false; /* the one object is out already */
    fflush(ctl->out);
    return ctl_fail(ctl, EXIT_REFUSED, "no route to %s", args[0]);
}

int command_monitor(struct ctl *ctl, char **args)
{
    json_object *accepted = ctl_ask(ctl, ctl_request("monitor"), 0);

    (void)args;
    if (!accepted)
        return ctl->status;
    json_object_put(accepted);
    while (show(ctl, ctl_receive(ctl), print_event) == EX_OK)
        if (fflush(ctl->out) != 0)
            return EX_OK; /* main() reports it */
    return ctl->status;
}

int command_netjson(struct ctl *ctl, char **args)
{
    json_object *status = ask(ctl, "status");
    json_object *routes = status ? ask(ctl, "routes") : NULL;
    json_object *neighbors = routes ? ask(ctl, "neighbors") : NULL;
    json_object *netjson = neighbors ? export_netjson(status, routes, neighbors) : NULL;

    (void)args;
    json_object_put(status);
    json_object_put(routes);
    json_object_put(neighbors);
    ctl->json = true;
    return show(ctl, netjson, NULL);
}
