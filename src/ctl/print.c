#include "ctl/print.h"

#include "daemon/support/text.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#define MAX_COLUMNS 12
#define LINE_WIDTH 79

struct column {
    const char *title, *key; /* NULL ends a table */
};

static struct safe_text format_ms(double ms)
{
    struct safe_text out;
    int64_t minutes = (int64_t)((MIN(ms, 1e15) + 30e3) / 60e3);

    if (ms < 1e3)
        snprintf(out.text, sizeof out.text, "%.*fms", ms > 0 && ms < 10, ms);
    else if (ms < 120e3)
        snprintf(out.text, sizeof out.text, "%.1fs", ms / 1e3);
    else if (minutes < 120)
        snprintf(out.text, sizeof out.text, "%" PRId64 "min", minutes);
    else if (minutes / 60 < 48)
        snprintf(out.text, sizeof out.text, "%" PRId64 "h %dmin", minutes / 60,
                 (int)(minutes % 60));
    else
        snprintf(out.text, sizeof out.text, "%" PRId64 "d %dh", minutes / 60 / 24,
                 (int)(minutes / 60 % 24));
    return out;
}

static struct safe_text format_percent(double percent)
{
    struct safe_text out;

    snprintf(out.text, sizeof out.text, "%.*f%%", percent > 0 && percent < 10, MIN(percent, 100));
    return out;
}

static struct safe_text format_item(const json_object *list, size_t index)
{
    const char *item = json_object_get_string(json_object_array_get_idx(list, index));

    return text_escape(item ? item : "");
}

static struct safe_text format_list(const json_object *list)
{
    struct safe_text out = {"-"};
    size_t used = 0;

    for (size_t i = 0; i < json_length(list) && used < sizeof out.text; i++)
        used += (size_t)snprintf(out.text + used, sizeof out.text - used, "%s%s", i ? " " : "",
                                 format_item(list, i).text);
    return out;
}

/* A member as it is shown. The end of its name may give its unit: _ms or _percent. */
static struct safe_text cell(const json_object *row, const char *key)
{
    json_object *value = json_get(row, key);
    const char *suffix = strrchr(key, '_');

    if (!value)
        return text_escape("-");
    if (json_object_is_type(value, json_type_boolean))
        return text_escape(json_object_get_boolean(value) ? "yes" : "no");
    if (json_object_is_type(value, json_type_array))
        return format_list(value);
    if (suffix && strcmp(suffix, "_ms") == 0)
        return format_ms(json_object_get_double(value));
    if (suffix && strcmp(suffix, "_percent") == 0)
        return format_percent(json_object_get_double(value));
    return text_escape(json_object_get_string(value));
}

/* With no row, the titles. */
static void print_row(const json_object *row, const struct column *columns, const size_t *widths,
                      FILE *out)
{
    for (size_t i = 0; columns[i].key; i++) {
        struct safe_text text = row ? cell(row, columns[i].key) : text_escape(columns[i].title);

        if (columns[i + 1].key)
            fprintf(out, "%-*s  ", (int)widths[i], text.text);
        else
            fprintf(out, "%s\n", text.text);
    }
}

static void print_table(const json_object *rows, const struct column *columns, FILE *out)
{
    size_t widths[MAX_COLUMNS] = {0};

    for (size_t i = 0; columns[i].key; i++) {
        widths[i] = strlen(columns[i].title);
        for (size_t j = 0; j < json_length(rows); j++) {
            size_t width = strlen(cell(json_object_array_get_idx(rows, j), columns[i].key).text);

            widths[i] = MAX(widths[i], width);
        }
    }
    print_row(NULL, columns, widths, out);
    for (size_t j = 0; j < json_length(rows); j++)
        print_row(json_object_array_get_idx(rows, j), columns, widths, out);
}

void print_routes(json_object *reply, FILE *out)
{
    static const struct column columns[] = {
        {"DESTINATION", "destination"}, {"NEXT HOP", "next_hop"},
        {"INTERFACE", "interface"},     {"HOPS", "hops"},
        {"SEQUENCE", "sequence"},       {"STATE", "state"},
        {"IN USE", "in_use"},           {"DOUBTED", "doubted"},
        {"EXPIRES", "expires_in_ms"},   {"COST", "cost"},
        {"LOSS", "loss_percent"},       {NULL},
    };
    static const struct column pin_columns[] = {
        {"PINNED FROM", "source"},
        {"TO", "destination"},
        {"NEXT HOP", "next_hop"},
        {"INTERFACE", "interface"},
        {NULL},
    };

    print_table(json_get(reply, "routes"), columns, out);
    if (json_length(json_get(reply, "pins"))) {
        fputc('\n', out);
        print_table(json_get(reply, "pins"), pin_columns, out);
    }
}

void print_neighbors(json_object *reply, FILE *out)
{
    static const struct column columns[] = {
        {"ADDRESS", "address"},
        {"INTERFACE", "interface"},
        {"STATE", "state"},
        {"LAST HEARD", "last_heard_ms"},
        {"ROUND TRIP", "round_trip_ms"},
        {"COST", "cost"},
        {"LOSS", "loss_percent"},
        {NULL},
    };

    print_table(json_get(reply, "neighbors"), columns, out);
}

void print_blacklist(json_object *reply, FILE *out)
{
    static const struct column columns[] = {
        {"ADDRESS", "address"},   {"POLICY", "policy"}, {"EXPIRES", "expires_in_ms"},
        {"OFFENSES", "offenses"}, {"REASON", "reason"}, {NULL},
    };

    print_table(json_get(reply, "blacklist"), columns, out);
}

void print_avoided(json_object *reply, FILE *out)
{
    static const struct column columns[] = {
        {"ADDRESS", "address"},
        {"POLICY", "policy"},
        {"EXPIRES", "expires_in_ms"},
        {"REASON", "reason"},
        {NULL},
    };

    print_table(json_get(reply, "avoided"), columns, out);
}

/* `lead` begins the first line, and as many spaces the others. */
static void print_wrapped(const char *lead, const char *text, FILE *out)
{
    size_t room = LINE_WIDTH - strlen(lead);

    for (const char *start = lead; *text; start = "") {
        const char *end = strlen(text) > room ? memrchr(text, ' ', room + 1) : NULL;
        size_t length = end ? (size_t)(end - text) : strlen(text);

        fprintf(out, "%-*s%.*s\n", (int)strlen(lead), start, (int)length, text);
        text += length + (end != NULL);
    }
}

void print_health(json_object *reply, FILE *out)
{
    const json_object *problems = json_get(reply, "problems");

    if (json_length(problems) == 0)
        fputs("No problems found.\n", out);
    for (size_t i = 0; i < json_length(problems); i++)
        print_wrapped("- ", cell(json_object_array_get_idx(problems, i), "text").text, out);
}

void print_trace(json_object *reply, FILE *out)
{
    static const struct column columns[] = {
        {"HOP", "address"}, {"ROUND TRIP", "round_trip_ms"}, {"LOSS", "loss_percent"},
        {"COST", "cost"},   {"ANSWERED BY", "answered_by"},  {NULL},
    };
    const json_object *problem = json_get(reply, "problem");
    const json_object *between = json_get(problem, "between");

    if (json_length(json_get(reply, "hops"))) {
        print_table(json_get(reply, "hops"), columns, out);
        fputc('\n', out);
    }
    fprintf(out, "Data %s %s.\n",
            json_object_get_boolean(json_get(reply, "reached")) ? "reaches" : "does not reach",
            cell(reply, "destination").text);
    if (json_length(between) == 2) {
        fprintf(out, "The problem is between %s and %s:\n", format_item(between, 0).text,
                format_item(between, 1).text);
        print_wrapped("  ", cell(problem, "reason").text, out);
    }
}

void print_identities(json_object *reply, FILE *out)
{
    static const struct column columns[] = {
        {"SERIAL", "serial"},       {"ADDRESS", "addresses"},     {"STATE", "state"},
        {"KEY", "key_fingerprint"}, {"MAY ANNOUNCE", "announce"}, {NULL},
    };

    fprintf(out, "Authority %s\n\n", cell(reply, "authority_fingerprint").text);
    print_table(json_get(reply, "identities"), columns, out);
}

void print_members(json_object *reply, FILE *out)
{
    json_object_object_foreach(reply, name, value) {
        (void)value;
        fprintf(out, "%-22s %s\n", text_escape(name).text, cell(reply, name).text);
    }
}

void print_discovery(json_object *reply, FILE *out)
{
    static const struct column columns[] = {
        {"AFTER", "elapsed_ms"}, {"FROM", "via"},
        {"HOPS", "hops"},        {"SEQUENCE", "sequence"},
        {"POLICY", "policy"},    {"VERDICT", "verdict"},
        {"REASON", "reason"},    {NULL},
    };
    const json_object *route = json_get(reply, "route");

    if (json_length(json_get(reply, "replies"))) {
        print_table(json_get(reply, "replies"), columns, out);
        fputc('\n', out);
    }
    if (route)
        fprintf(out, "Route to %s: via %s on %s, %s hop%s, found in %s%s\n",
                cell(reply, "destination").text, cell(route, "next_hop").text,
                cell(route, "interface").text, cell(route, "hops").text,
                json_object_get_int(json_get(route, "hops")) == 1 ? "" : "s",
                cell(reply, "elapsed_ms").text,
                json_object_get_boolean(json_get(route, "doubted"))
                    ? "; it is doubted, and is used only because nothing better came"
                    : "");
}

static void print_numbers(const char *title, json_object *numbers, FILE *out)
{
    if (!json_object_is_type(numbers, json_type_object) || !json_object_object_length(numbers))
        return;
    fprintf(out, "\n%s\n", text_escape(title).text);
    json_object_object_foreach(numbers, name, value)
        fprintf(out, "  %-32s %" PRId64 "\n", text_escape(name).text, json_object_get_int64(value));
}

static void print_samples(const json_object *samples, FILE *out)
{
    if (!json_object_get_boolean(json_get(samples, "wanted")))
        return;
    if (json_get(samples, "problem"))
        fprintf(out, "Samples    none, so changed or replaced data goes unnoticed: %s\n",
                cell(samples, "problem").text);
    else
        fprintf(out, "Samples    taken with eBPF\n");
}

void print_status(json_object *reply, FILE *out)
{
    const json_object *interfaces = json_get(reply, "interfaces");
    const json_object *families = json_get(reply, "families"), *gauges = json_get(reply, "gauges");
    json_object *policy_counters = json_get(reply, "policy_counters");

    print_health(reply, out);
    fprintf(out, "\nVersion    %s\n", cell(reply, "version").text);
    fprintf(out, "Uptime     %s\n", cell(reply, "uptime_ms").text);
    for (size_t i = 0; i < MAX(json_length(families), 1); i++) {
        const json_object *place =
            json_length(families) ? json_object_array_get_idx(families, i) : reply;

        fprintf(out, "Address    %s in %s\n", cell(place, "address").text,
                cell(place, "prefix").text);
    }
    for (size_t i = 0; i < json_length(interfaces); i++) {
        const json_object *row = json_object_array_get_idx(interfaces, i);

        if (json_get(row, "problem"))
            fprintf(out, "Interface  %s\n", cell(row, "problem").text);
        else
            fprintf(out, "Interface  %s: %s\n", cell(row, "name").text, cell(row, "address").text);
    }
    fprintf(out, "Sequence   %s\n", cell(reply, "sequence").text);
    fprintf(out, "Speed      %s m/s\n", cell(reply, "speed").text);
    fprintf(out, "Mode       %s\n", cell(reply, "mode").text);
    fprintf(out, "Policies   %s\n", cell(reply, "policies").text);
    fprintf(out, "Known      %s neighbors, %s routes, %s flows\n", cell(gauges, "neighbors").text,
            cell(gauges, "routes").text, cell(gauges, "flows").text);
    print_samples(json_get(reply, "samples"), out);

    print_numbers("Gauges", json_get(reply, "gauges"), out);
    print_numbers("Counters", json_get(reply, "counters"), out);
    if (json_object_is_type(policy_counters, json_type_object)) {
        json_object_object_foreach(policy_counters, name, counters)
            print_numbers(name, counters, out);
    }
}

void print_event(json_object *reply, FILE *out)
{
    static const struct column parts[] = {
        {" ", "event"},     {" ", "address"},         {" in ", "network"},   {" from ", "source"},
        {" via ", "via"},   {" hops ", "hops"},       {" seq ", "sequence"}, {" ", "verdict"},
        {" by ", "policy"}, {" for ", "duration_ms"}, {": ", "reason"},      {NULL},
    };
    struct timespec now;
    struct tm local = {0};

    clock_gettime(CLOCK_REALTIME, &now);
    localtime_r(&now.tv_sec, &local);
    fprintf(out, "%02d:%02d:%02d.%03d", local.tm_hour, local.tm_min, local.tm_sec,
            (int)(now.tv_nsec / 1000000));
    for (const struct column *part = parts; part->key; part++)
        if (json_get(reply, part->key))
            fprintf(out, "%s%s", part->title, cell(reply, part->key).text);
    fputc('\n', out);
}
