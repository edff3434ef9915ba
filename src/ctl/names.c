#include "ctl/names.h"

#include <netdb.h>
#include <stdio.h>
#include <string.h>

struct aodv_text resolve_host(const char *text)
{
    struct addrinfo *found = NULL;
    struct aodv_text out;

    snprintf(out.text, sizeof out.text, "%s", text);
    /* The resolver would take 10.66.0 for 10.66.0.0, and ask a server about a mistyped address. */
    if (!text[strspn(text, "0123456789.")] || strpbrk(text, ":/") ||
        getaddrinfo(text, NULL, NULL, &found) != 0 || !found)
        return out;

    const struct addrinfo *best = found;
    for (const struct addrinfo *each = found; each && best->ai_family != AF_INET;
         each = each->ai_next)
        if (each->ai_family == AF_INET)
            best = each;
    getnameinfo(best->ai_addr, best->ai_addrlen, out.text, sizeof out.text, NULL, 0,
                NI_NUMERICHOST);
    freeaddrinfo(found);
    return out;
}

static bool is_about(const json_object *row, struct aodv_addr addr)
{
    const char *text = json_get_text(row, json_get(row, "address") ? "address" : "destination");
    struct aodv_prefix network;
    struct aodv_addr own;

    if (text && prefix_parse(text, &network))
        return aodv_prefix_contains(network, addr);
    return text && addr_parse(text, &own) && aodv_addr_equal(own, addr);
}

void keep_rows_about(json_object *rows, struct aodv_addr addr)
{
    for (size_t i = json_length(rows); i-- > 0;)
        if (!is_about(json_object_array_get_idx(rows, i), addr))
            json_object_array_del_idx(rows, i, 1);
}
