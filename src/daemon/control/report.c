#include "daemon/control/report.h"

#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

struct listing {
    const struct mesh *mesh;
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

static void put_interface(json_object *row, const struct mesh *mesh, unsigned link)
{
    const struct port *port = ports_find(&mesh->ports, link);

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

static json_object *route_row(const struct mesh *mesh, const struct aodv_route_info *route,
                              aodv_time now)
{
    json_object *row = json_object_new_object();

    json_put_text(row, "destination",
                  prefix_is_host(route->dest) ? AODV_ADDR_TEXT(route->dest.addr)
                                              : prefix_format(route->dest).text);
    json_put_addr(row, "next_hop", route->via.addr);
    put_interface(row, mesh, route->via.interface);
    json_put_int(row, "hops", route->hops);
    json_put_text(row, "state", route->state);
    json_put(row, "sequence", route->has_seq ? json_object_new_int64(route->seq) : NULL);
    json_put_bool(row, "in_use", route->in_use);
    json_put_bool(row, "doubted", route->doubted);
    put_expiry(row, route->expires, now);
    json_put_int(row, "cost", route->cost);
    if (route->has_loss)
        json_put_real(row, "loss_percent", 100 * route->loss);
    else
        json_put(row, "loss_percent", NULL);
    return row;
}

static void add_route(void *sink, const struct aodv_route_info *route)
{
    const struct listing *listing = sink;

    json_append(listing->rows, route_row(listing->mesh, route, listing->now));
}

static void add_pin(void *sink, const struct aodv_flow_key *flow, struct aodv_next_hop via)
{
    const struct listing *listing = sink;
    json_object *row = json_append(listing->rows, json_object_new_object());

    json_put_addr(row, "source", flow->source);
    json_put_addr(row, "destination", flow->dest);
    json_put_addr(row, "next_hop", via.addr);
    put_interface(row, listing->mesh, via.interface);
}

static void add_neighbor(void *sink, const struct aodv_neighbor_info *neighbor)
{
    const struct listing *listing = sink;
    json_object *row = json_append(listing->rows, json_object_new_object());

    json_put_addr(row, "address", neighbor->link.addr);
    put_interface(row, listing->mesh, neighbor->link.interface);
    json_put_text(row, "state", neighbor->state);
    json_put_int(row, "last_heard_ms", (listing->now - neighbor->last_heard) / AODV_MS);
    if (neighbor->round_trip)
        json_put_real(row, "round_trip_ms", (double)neighbor->round_trip / AODV_MS);
    else
        json_put(row, "round_trip_ms", NULL);
    json_put_int(row, "cost", neighbor->cost);
    json_put_real(row, "loss_percent", 100 * neighbor->loss);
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

static void add_avoided(void *sink, const struct aodv_finding_info *finding)
{
    const struct listing *listing = sink;
    json_object *row = json_append(listing->rows, json_object_new_object());

    json_put_addr(row, "address", finding->about.subject);
    json_put_text(row, "policy", finding->policy);
    json_put_text(row, "reason", finding->text);
    put_expiry(row, finding->expires, listing->now);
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

static struct listing new_listing(void)
{
    return (struct listing){NULL, json_object_new_array(), clock_now()};
}

static json_object *sorted_rows(const struct listing *listing)
{
    if (listing->rows)
        json_object_array_sort(listing->rows, compare_rows);
    return listing->rows;
}

static json_object *finish_listing(const struct listing *listing, const char *name)
{
    json_object *report = json_object_new_object();

    json_put(report, name, sorted_rows(listing));
    return report;
}

json_object *report_routes(const struct meshes *meshes)
{
    struct listing routes = new_listing(), pins = new_listing();

    for (size_t i = 0; i < meshes->count; i++) {
        routes.mesh = pins.mesh = meshes->list[i];
        aodv_node_each_route(routes.mesh->node, add_route, &routes);
        aodv_node_each_pin(pins.mesh->node, add_pin, &pins);
    }

    json_object *report = finish_listing(&routes, "routes");
    json_put(report, "pins", sorted_rows(&pins));
    return report;
}

json_object *report_neighbors(const struct meshes *meshes)
{
    struct listing listing = new_listing();

    for (size_t i = 0; i < meshes->count; i++) {
        listing.mesh = meshes->list[i];
        aodv_node_each_neighbor(listing.mesh->node, add_neighbor, &listing);
    }
    return finish_listing(&listing, "neighbors");
}

json_object *report_blacklist(const struct meshes *meshes)
{
    struct listing listing = new_listing();

    for (size_t i = 0; i < meshes->count; i++)
        aodv_node_each_blacklisted(meshes->list[i]->node, add_blacklisted, &listing);
    return finish_listing(&listing, "blacklist");
}

json_object *report_avoided(const struct meshes *meshes)
{
    struct listing listing = new_listing();

    for (size_t i = 0; i < meshes->count; i++)
        aodv_node_each_finding(meshes->list[i]->node, AODV_FINDING_AVOIDED, listing.now,
                               add_avoided, &listing);
    return finish_listing(&listing, "avoided");
}

json_object *report_route_to(const struct meshes *meshes, struct aodv_addr dest)
{
    struct aodv_text unused;
    const struct mesh *mesh = meshes_find(meshes, dest, &unused);
    struct aodv_route_info route;

    if (!mesh || !aodv_node_route(mesh->node, dest, &route) || !route.valid)
        return NULL;
    return route_row(mesh, &route, clock_now());
}

/* Events */

json_object *report_event(const struct aodv_event *event)
{
    json_object *report = json_object_new_object();

    json_put_text(report, "event", aodv_event_name(event->type));
    if (aodv_addr_is_set(event->subject))
        json_put_addr(report, "address", event->subject);
    if ((event->type == AODV_EVENT_ROUTE_UP || event->type == AODV_EVENT_ROUTE_DOWN) &&
        !prefix_is_host(event->network))
        json_put_text(report, "network", prefix_format(event->network).text);
    if (event->type == AODV_EVENT_PIN)
        json_put_addr(report, "source", event->source);
    if (aodv_addr_is_set(event->via))
        json_put_addr(report, "via", event->via);
    if (aodv_addr_is_set(event->via) && event->type != AODV_EVENT_AVOID &&
        event->type != AODV_EVENT_PIN) {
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
