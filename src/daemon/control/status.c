/* With two families, counts are their sums, and the node's address is that of IPv4. */
#include "daemon/control/status.h"

#include "daemon/control/health.h"
#include "daemon/support/heap.h"

#include <unistd.h>

static void add_number(void *object, const char *name, int64_t value)
{
    json_put_int(object, name, json_object_get_int64(json_get(object, name)) + value);
}

static void add_interfaces(json_object *rows, const struct ports *ports)
{
    for (size_t i = 0; i < ports->count; i++) {
        const struct port *port = ports->list[i];
        json_object *row = json_append(rows, json_object_new_object());

        json_put_text(row, "name", port->link.index ? port->link.name : port->name);
        json_put_addr(row, "address", port->address.addr);
        json_put_bool(row, "active", port_is_active(port));
        json_put_text(row, "problem", port_is_active(port) ? NULL : port->trouble.text);
        json_put_text(row, "family", family_name(ports->shared.family));
    }
}

static void put_place(json_object *object, const struct mesh *mesh)
{
    const struct aodv_self *self = aodv_node_self(mesh->node);

    json_put_addr(object, "address", self->addr);
    json_put_text(object, "prefix", self->mesh.length ? prefix_format(self->mesh).text : NULL);
    json_put_int(object, "sequence", self->seq);
}

static void put_places(json_object *status, const struct meshes *meshes)
{
    put_place(status, meshes->list[0]);
    json_put_real(status, "speed", aodv_node_self(meshes->list[0]->node)->speed);

    json_object *families = json_put(status, "families", json_object_new_array());
    json_object *interfaces = json_put(status, "interfaces", json_object_new_array());
    for (size_t i = 0; i < meshes->count; i++) {
        json_object *row = json_append(families, json_object_new_object());

        json_put_text(row, "family", family_name(meshes->list[i]->config.family));
        put_place(row, meshes->list[i]);
        add_interfaces(interfaces, &meshes->list[i]->ports);
    }
}

static void put_samples(json_object *status, const struct meshes *meshes)
{
    const struct mesh *mesh =
        meshes->list[meshes->list[0]->flow_counters.meter ? meshes->count - 1 : 0];
    const struct flow_counters *counters = &mesh->flow_counters;
    json_object *samples = json_put(status, "samples", json_object_new_object());

    json_put_bool(samples, "wanted", aodv_node_wants_samples(mesh->node));
    json_put_bool(samples, "available", counters->meter);
    json_put_text(samples, "problem", counters->meter ? NULL : counters->no_meter.text);
}

static void add_counters(json_object *counters, const struct mesh *mesh)
{
    const struct meter *meter = mesh->flow_counters.meter;

    aodv_node_each_counter(mesh->node, add_number, counters);
    add_number(counters, "address_conflicts", mesh->ports.shared.address_conflicts);
    add_number(counters, "icmp_sent", mesh->datapath.icmp_sent);
    add_number(counters, "icmp_suppressed", mesh->datapath.icmp_suppressed);
    add_number(counters, "kernel_route_failures",
               mesh->routes.failures + mesh->flow_routes.failures);
    add_number(counters, "oversize_datagrams", mesh->ports.oversize_datagrams);
    add_number(counters, "release_failures", mesh->datapath.output.failures);
    add_number(counters, "samples_lost", meter ? meter_samples_lost(meter) : 0);
    add_number(counters, "socket_send_failures", mesh->ports.shared.send_failures);
}

static void put_counters(json_object *status, const struct control_context *context)
{
    json_object *counters = json_put(status, "counters", json_object_new_object());
    json_object *gauges = json_put(status, "gauges", json_object_new_object());

    for (size_t i = 0; i < context->meshes->count; i++) {
        add_counters(counters, context->meshes->list[i]);
        aodv_node_each_gauge(context->meshes->list[i]->node, add_number, gauges);
    }
    add_number(counters, "control_clients_dropped", context->clients_dropped);
    add_number(gauges, "heap_bytes", heap_bytes());
}

static void put_policies(json_object *status, const struct aodv_config *config,
                         const struct meshes *meshes)
{
    json_object *names = json_put(status, "policies", json_object_new_array());
    json_object *counters = json_put(status, "policy_counters", json_object_new_object());

    for (size_t i = 0; i < config->policy_count; i++) {
        const char *name = config->policies[i].policy->name;
        json_object *its = json_put(counters, name, json_object_new_object());

        json_append(names, json_object_new_string(name));
        for (size_t j = 0; j < meshes->count; j++)
            aodv_node_policy_status(meshes->list[j]->node, name, add_number, its);
    }
}

json_object *status_report(const struct control_context *context)
{
    const struct meshes *meshes = context->meshes;
    json_object *status = json_object_new_object();
    aodv_time now = clock_now();

    json_put_text(status, "version", AODVD_VERSION);
    json_put_int(status, "pid", getpid());
    json_put_bool(status, "ready", now >= meshes_ready_at(meshes));
    json_put_int(status, "uptime_ms", (now - context->started) / AODV_MS);
    if (meshes->count)
        put_places(status, meshes);
    json_put_text(status, "mode", settings_mode(context->settings));
    put_policies(status, &context->settings->engine, meshes);
    if (meshes->count)
        put_samples(status, meshes);
    json_put(status, "problems", health_problems(context));
    put_counters(status, context);
    return status;
}
