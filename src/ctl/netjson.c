#include "ctl/export.h"

#include <string.h>

static bool has_state(const json_object *row, const char *state)
{
    const char *text = json_get_text(row, "state");

    return text && strcmp(text, state) == 0;
}

static json_object *add_part(json_object *collection, const char *type, const json_object *status)
{
    json_object *part = json_append(collection, json_object_new_object());

    json_put_text(part, "type", type);
    json_put_text(part, "protocol", "AODV");
    json_put_text(part, "version", json_get_text(status, "version"));
    json_put_text(part, "metric", "hop");
    json_put_text(part, "router_id", json_get_text(status, "address"));
    return part;
}

static void put_routes(json_object *part, const json_object *routes)
{
    json_object *list = json_put(part, "routes", json_object_new_array());

    for (size_t i = 0; i < json_length(routes); i++) {
        const json_object *route = json_object_array_get_idx(routes, i);
        const char *dest = json_get_text(route, "destination");
        char prefix[64];

        if (!dest || !has_state(route, "valid"))
            continue;
        json_object *row = json_append(list, json_object_new_object());
        snprintf(prefix, sizeof prefix, "%s%s", dest,
                 strchr(dest, '/')   ? ""
                 : strchr(dest, ':') ? "/128"
                                     : "/32");
        json_put_text(row, "destination", prefix);
        json_put_text(row, "next", json_get_text(route, "next_hop"));
        json_put_text(row, "device", json_get_text(route, "interface"));
        json_put_int(row, "cost", json_object_get_int64(json_get(route, "hops")));
    }
}

static bool has_node(const json_object *nodes, const char *id)
{
    for (size_t i = 0; i < json_length(nodes); i++) {
        const char *listed = json_get_text(json_object_array_get_idx(nodes, i), "id");

        if (listed && strcmp(listed, id) == 0)
            return true;
    }
    return false;
}

static bool are_of_one_family(const char *a, const char *b)
{
    return !strchr(a, ':') == !strchr(b, ':');
}

/* An AODV node knows no links but its own, so the graph is a star. */
static void put_graph(json_object *part, const char *self, const json_object *neighbors)
{
    json_object *nodes = json_put(part, "nodes", json_object_new_array());
    json_object *links = json_put(part, "links", json_object_new_array());

    json_put_text(json_append(nodes, json_object_new_object()), "id", self);
    for (size_t i = 0; i < json_length(neighbors); i++) {
        const json_object *neighbor = json_object_array_get_idx(neighbors, i);
        const char *address = json_get_text(neighbor, "address");

        /* A neighbor may be heard on several interfaces, and NetJSON allows no repeats. */
        if (!address || !are_of_one_family(address, self) || !has_state(neighbor, "up") ||
            has_node(nodes, address))
            continue;
        json_put_text(json_append(nodes, json_object_new_object()), "id", address);
        json_object *link = json_append(links, json_object_new_object());
        json_put_text(link, "source", self);
        json_put_text(link, "target", address);
        json_put_int(link, "cost", 1);
    }
}

json_object *export_netjson(const json_object *status, const json_object *routes,
                            const json_object *neighbors)
{
    json_object *whole = json_object_new_object();

    json_put_text(whole, "type", "NetworkCollection");
    json_object *collection = json_put(whole, "collection", json_object_new_array());
    put_routes(add_part(collection, "NetworkRoutes", status), json_get(routes, "routes"));

    /* Each family has a graph of its own. A daemon of release 0.1.0 lists none. */
    const json_object *families = json_get(status, "families");
    for (size_t i = 0; i == 0 || i < json_length(families); i++) {
        const char *self =
            json_get_text(i ? json_object_array_get_idx(families, i) : status, "address");

        if (self) {
            json_object *part = add_part(collection, "NetworkGraph", status);

            json_put_text(part, "router_id", self);
            put_graph(part, self, json_get(neighbors, "neighbors"));
        }
    }
    return whole;
}
