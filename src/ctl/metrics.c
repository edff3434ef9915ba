#include "ctl/export.h"

#include "daemon/support/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

static struct safe_text metric_name(const char *name, char separator)
{
    struct safe_text out = text_escape(name);

    for (char *c = out.text; *c; c++)
        *c = isalnum((unsigned char)*c) ? (char)tolower((unsigned char)*c) : separator;
    return out;
}

static struct safe_text label(const char *text)
{
    struct safe_text out = text_escape(text ? text : "");

    for (char *c = out.text; (c = strpbrk(c, "\"\\"));)
        *c = '_';
    return out;
}

static void print_head(const char *name, const char *type, const char *help, FILE *out)
{
    fprintf(out, "# HELP aodvd_%s %s\n# TYPE aodvd_%s %s\n", name, help, name, type);
}

static void print_gauge(const char *name, const char *help, double value, FILE *out)
{
    print_head(name, "gauge", help, out);
    fprintf(out, "aodvd_%s %.15g\n", name, value);
}

static bool is_object(const json_object *value)
{
    return json_object_is_type(value, json_type_object);
}

static void print_counters(json_object *counters, FILE *out)
{
    json_object_object_foreach(counters, key, value) {
        char name[128], help[160];

        snprintf(name, sizeof name, "%.100s_total", metric_name(key, '_').text);
        snprintf(help, sizeof help, "Count of %.100s since the start.", metric_name(key, ' ').text);
        print_head(name, "counter", help, out);
        fprintf(out, "aodvd_%s %" PRId64 "\n", name, json_object_get_int64(value));
    }
}

static void print_gauges(json_object *gauges, FILE *out)
{
    json_object_object_foreach(gauges, key, value) {
        char help[160];

        snprintf(help, sizeof help, "Number of %.100s now.", metric_name(key, ' ').text);
        print_gauge(metric_name(key, '_').text, help, json_object_get_double(value), out);
    }
}

/* Labels, not names: a plugin may call its figures anything, and not all of them only rise. */
static void print_policies(json_object *policies, FILE *out)
{
    print_head("policy_value", "gauge", "Figures that each policy keeps.", out);
    json_object_object_foreach(policies, policy, counters) {
        if (!is_object(counters))
            continue;
        json_object_object_foreach(counters, key, value)
            fprintf(out, "aodvd_policy_value{policy=\"%s\",name=\"%s\"} %" PRId64 "\n",
                    label(policy).text, label(key).text, json_object_get_int64(value));
    }
}

static void print_interfaces(const json_object *interfaces, FILE *out)
{
    print_head("interface_active", "gauge", "Whether an interface is in use.", out);
    for (size_t i = 0; i < json_length(interfaces); i++) {
        const json_object *row = json_object_array_get_idx(interfaces, i);
        bool is_ipv6 = strcmp(label(json_get_text(row, "family")).text, "IPv6") == 0;

        fprintf(out, "aodvd_interface_active{interface=\"%s\"%s} %d\n",
                label(json_get_text(row, "name")).text, is_ipv6 ? ",family=\"IPv6\"" : "",
                json_object_get_boolean(json_get(row, "active")));
    }
}

/* One line for each row that has the member. `labels` are members too, and end with NULL. */
static void print_column(const char *name, const char *help, const json_object *rows,
                         const char *const *labels, const char *member, double unit, FILE *out)
{
    print_head(name, "gauge", help, out);
    for (size_t i = 0; i < json_length(rows); i++) {
        const json_object *row = json_object_array_get_idx(rows, i);

        if (!json_get(row, member))
            continue;
        fprintf(out, "aodvd_%s", name);
        for (const char *const *each = labels; *each; each++)
            fprintf(out, "%s%s=\"%s\"", each == labels ? "{" : ",", *each,
                    label(json_get_text(row, *each)).text);
        fprintf(out, "} %.6g\n", json_object_get_double(json_get(row, member)) * unit);
    }
}

static void print_tables(const json_object *status, FILE *out)
{
    static const char *const link[] = {"address", "interface", NULL},
                             *const route[] = {"destination", NULL},
                             *const avoided[] = {"address", "policy", NULL};
    const json_object *neighbors = json_get(status, "neighbors"),
                      *routes = json_get(status, "routes");

    print_column("neighbor_cost", "Cost of the link to a neighbor.", neighbors, link, "cost", 1,
                 out);
    print_column("neighbor_loss_ratio", "Share of frames that the link loses.", neighbors, link,
                 "loss_percent", 0.01, out);
    print_column("route_cost", "Cost of a route.", routes, route, "cost", 1, out);
    print_column("route_loss_ratio", "Share of this node's recent data that did not arrive.",
                 routes, route, "loss_percent", 0.01, out);
    print_column("avoided_seconds", "How much longer data avoids a node.",
                 json_get(status, "avoided"), avoided, "expires_in_ms", 0.001, out);
}

static bool is_same_problem(const json_object *a, const json_object *b)
{
    return json_object_equal(json_get(a, "kind"), json_get(b, "kind")) &&
           json_object_equal(json_get(a, "address"), json_get(b, "address"));
}

static void print_problems(const json_object *problems, FILE *out)
{
    print_gauge("problems", "Number of problems that aodvctl health lists.",
                (double)json_length(problems), out);
    print_head("problem", "gauge", "A problem that aodvctl health lists.", out);
    for (size_t i = 0; i < json_length(problems); i++) {
        const json_object *row = json_object_array_get_idx(problems, i);
        size_t first = 0;

        while (!is_same_problem(json_object_array_get_idx(problems, first), row))
            first++;
        if (first == i)
            fprintf(out, "aodvd_problem{kind=\"%s\",address=\"%s\"} 1\n",
                    label(json_get_text(row, "kind")).text,
                    label(json_get_text(row, "address")).text);
    }
}

void export_metrics(json_object *status, FILE *out)
{
    print_head("info", "gauge", "The daemon's version, address and mode.", out);
    fprintf(out, "aodvd_info{version=\"%s\",address=\"%s\",mode=\"%s\"} 1\n",
            label(json_get_text(status, "version")).text,
            label(json_get_text(status, "address")).text,
            label(json_get_text(status, "mode")).text);
    print_gauge("ready", "Whether the daemon is ready to route.",
                json_object_get_boolean(json_get(status, "ready")), out);
    print_gauge("uptime_seconds", "Time since the start.",
                json_object_get_double(json_get(status, "uptime_ms")) / 1e3, out);
    print_gauge("sequence_number", "This node's sequence number.",
                json_object_get_double(json_get(status, "sequence")), out);
    print_interfaces(json_get(status, "interfaces"), out);
    print_problems(json_get(status, "problems"), out);
    print_tables(status, out);

    if (is_object(json_get(status, "gauges")))
        print_gauges(json_get(status, "gauges"), out);
    if (is_object(json_get(status, "counters")))
        print_counters(json_get(status, "counters"), out);
    if (is_object(json_get(status, "policy_counters")))
        print_policies(json_get(status, "policy_counters"), out);
}
