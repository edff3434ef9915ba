#include "daemon/report.h"

#include "daemon/daemon.h"
#include "daemon/support/heap.h"

#include <stdarg.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

struct listing {
    const struct daemon *daemon;
    json_object *rows;
    aodv_time now;
};

json_object *report_error(const char *format, ...)
{
    json_object *report = json_object_new_object();
    struct conf_error error;
    va_list args;

    va_start(args, format);
    vsnprintf(error.text, sizeof error.text, format, args);
    va_end(args);
    json_put_text(report, "error", error.text);
    return report;
}

static void put_interface(json_object *row, const struct daemon *daemon, unsigned link)
{
    const struct port *port = mesh_port(&daemon->mesh, link);

    json_put_text(row, "interface", port ? port->link.name : NULL);
}

static void put_expiry(json_object *row, aodv_time expires, aodv_time now)
{
    if (expires == AODV_NEVER)
        json_put(row, "expires_in_ms", NULL);
    else
        json_put_int(row, "expires_in_ms", MAX(expires - now, 0) / AODV_MS);
}

/* Tables */

static json_object *route_row(const struct daemon *daemon, const struct aodv_route_info *route,
                              aodv_time now)
{
    json_object *row = json_object_new_object();

    json_put_text(row, "destination",
                  route->dest.length == ADDR_BITS ? AODV_ADDR_TEXT(route->dest.addr)
                                                  : prefix_format(route->dest).text);
    json_put_addr(row, "next_hop", route->via.addr);
    put_interface(row, daemon, route->via.interface);
    json_put_int(row, "hops", route->hops);
    json_put_text(row, "state", route->state);
    json_put(row, "sequence", route->has_seq ? json_object_new_int64(route->seq) : NULL);
    json_put_bool(row, "in_use", route->in_use);
    json_put_bool(row, "doubted", route->doubted);
    put_expiry(row, route->expires, now);
    return row;
}

static void add_route(void *sink, const struct aodv_route_info *route)
{
    const struct listing *listing = sink;

    json_append(listing->rows, route_row(listing->daemon, route, listing->now));
}

static void add_neighbor(void *sink, const struct aodv_neighbor_info *neighbor)
{
    const struct listing *listing = sink;
    json_object *row = json_append(listing->rows, json_object_new_object());

    json_put_addr(row, "address", neighbor->link.addr);
    put_interface(row, listing->daemon, neighbor->link.interface);
    json_put_text(row, "state", neighbor->state);
    json_put_int(row, "last_heard_ms", (listing->now - neighbor->last_heard) / AODV_MS);
    if (neighbor->round_trip)
        json_put_real(row, "round_trip_ms", (double)neighbor->round_trip / AODV_MS);
    else
        json_put(row, "round_trip_ms", NULL);
}

static void add_blacklisted(void *sink, const struct aodv_blacklist_info *entry)
{
    const struct listing *listing = sink;
    json_object *row = json_append(listing->rows, json_object_new_object());

    json_put_addr(row, "address", entry->addr);
    json_put_text(row, "policy", entry->policy);
    json_put_text(row, "reason", entry->reason);
    put_expiry(row, entry->expires, listing->now);
    json_put_int(row, "offenses", entry->offenses);
}

static const char *row_address(const void *element)
{
    const json_object *row = *(json_object *const *)element;
    const char *text = json_get_text(row, json_get(row, "address") ? "address" : "destination");

    return text ? text : "";
}

static int compare_rows(const void *a, const void *b)
{
    return strverscmp(row_address(a), row_address(b));
}

static struct listing new_listing(const struct daemon *daemon)
{
    return (struct listing){daemon, json_object_new_array(), clock_now()};
}

static json_object *finish_listing(const struct listing *listing, const char *name)
{
    json_object *report = json_object_new_object();

    if (listing->rows)
        json_object_array_sort(listing->rows, compare_rows);
    json_put(report, name, listing->rows);
    return report;
}

json_object *report_routes(struct daemon *daemon)
{
    struct listing listing = new_listing(daemon);

    aodv_node_each_route(daemon->node, add_route, &listing);
    return finish_listing(&listing, "routes");
}

json_object *report_neighbors(struct daemon *daemon)
{
    struct listing listing = new_listing(daemon);

    aodv_node_each_neighbor(daemon->node, add_neighbor, &listing);
    return finish_listing(&listing, "neighbors");
}

json_object *report_blacklist(struct daemon *daemon)
{
    struct listing listing = new_listing(daemon);

    aodv_node_each_blacklisted(daemon->node, add_blacklisted, &listing);
    return finish_listing(&listing, "blacklist");
}

json_object *report_route_to(struct daemon *daemon, struct aodv_addr dest)
{
    struct aodv_route_info route;

    if (!aodv_node_route(daemon->node, dest, &route) || !route.valid)
        return NULL;
    return route_row(daemon, &route, clock_now());
}

/* Status */

static void add_number(void *object, const char *name, int64_t value)
{
    json_put_int(object, name, value);
}

static void put_interfaces(json_object *status, const struct mesh *mesh)
{
    json_object *rows = json_put(status, "interfaces", json_object_new_array());

    for (size_t i = 0; i < mesh->port_count; i++) {
        const struct port *port = mesh->ports[i];
        json_object *row = json_append(rows, json_object_new_object());

        json_put_text(row, "name", port->link.index ? port->link.name : port->name);
        json_put_addr(row, "address", port->address.addr);
        json_put_bool(row, "active", port_is_active(port));
        json_put_text(row, "problem", port_is_active(port) ? NULL : port->trouble.text);
    }
}

static void put_counters(json_object *status, const struct daemon *daemon)
{
    json_object *counters = json_put(status, "counters", json_object_new_object());
    const struct daemon_counters *own = &daemon->counters;

    aodv_node_each_counter(daemon->node, add_number, counters);
    add_number(counters, "address_conflicts", own->address_conflicts);
    add_number(counters, "control_clients_dropped", own->control_clients_dropped);
    add_number(counters, "icmp_sent", own->icmp_sent);
    add_number(counters, "icmp_suppressed", own->icmp_suppressed);
    add_number(counters, "kernel_route_failures", own->kernel_route_failures);
    add_number(counters, "oversize_datagrams", own->oversize_datagrams);
    add_number(counters, "release_failures", own->release_failures);
    add_number(counters, "socket_send_failures", own->socket_send_failures);

    json_object *gauges = json_put(status, "gauges", json_object_new_object());
    aodv_node_each_gauge(daemon->node, add_number, gauges);
    add_number(gauges, "heap_bytes", heap_bytes());
}

static void put_policies(json_object *status, struct daemon *daemon)
{
    const struct aodv_config *config = &daemon->settings.engine;
    json_object *names = json_put(status, "policies", json_object_new_array());
    json_object *counters = json_put(status, "policy_counters", json_object_new_object());

    for (size_t i = 0; i < config->policy_count; i++) {
        const char *name = config->policies[i].policy->name;

        json_append(names, json_object_new_string(name));
        aodv_node_policy_status(daemon->node, name, add_number,
                                json_put(counters, name, json_object_new_object()));
    }
}

json_object *report_status(struct daemon *daemon)
{
    const struct aodv_self *self = aodv_node_self(daemon->node);
    json_object *status = json_object_new_object();
    aodv_time now = clock_now();

    json_put_text(status, "version", AODVD_VERSION);
    json_put_int(status, "pid", getpid());
    json_put_bool(status, "ready", now >= aodv_node_ready_at(daemon->node));
    json_put_int(status, "uptime_ms", (now - daemon->started) / AODV_MS);
    json_put_addr(status, "address", self->addr);
    json_put_text(status, "prefix", self->mesh.length ? prefix_format(self->mesh).text : NULL);
    json_put_int(status, "sequence", self->seq);
    json_put_real(status, "speed", self->speed);
    put_interfaces(status, &daemon->mesh);
    json_put_text(status, "mode", settings_mode(&daemon->settings));
    put_policies(status, daemon);
    put_counters(status, daemon);
    return status;
}

/* Events */

json_object *report_event(const struct aodv_event *event)
{
    json_object *report = json_object_new_object();

    json_put_text(report, "event", aodv_event_name(event->type));
    if (aodv_addr_is_set(event->subject))
        json_put_addr(report, "address", event->subject);
    if ((event->type == AODV_EVENT_ROUTE_UP || event->type == AODV_EVENT_ROUTE_DOWN) &&
        event->network.length < ADDR_BITS)
        json_put_text(report, "network", prefix_format(event->network).text);
    if (aodv_addr_is_set(event->via))
        json_put_addr(report, "via", event->via);
    if (aodv_addr_is_set(event->via) && event->type != AODV_EVENT_AVOID) {
        json_put_int(report, "hops", event->hops);
        json_put_int(report, "sequence", event->seq);
    }
    if (event->policy)
        json_put_text(report, "policy", event->policy);
    if (event->type == AODV_EVENT_REPLY)
        json_put_text(report, "verdict", aodv_verdict_name(event->verdict));
    if (event->duration > 0 && event->duration != AODV_NEVER)
        json_put_real(report, "duration_ms", (double)event->duration / AODV_MS);
    if (event->text && *event->text)
        json_put_text(report, "reason", event->text);
    return report;
}
