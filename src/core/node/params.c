#include "core/node/params.h"

#include "base/rate.h"

#include <sys/param.h>

#define HOUR (3600 * AODV_SECOND)
#define FIELD(field) offsetof(struct aodv_params, field)
#define DURATION(field) AODV_OPTION_DURATION, FIELD(field), AODV_MS, HOUR
#define NUMBER(field, min, max) AODV_OPTION_INT, FIELD(field), min, max
#define SWITCH(field) AODV_OPTION_BOOL, FIELD(field), 0, 1
#define CHOICE(field) AODV_OPTION_CHOICE, FIELD(field), 0, 0

static const char *const hello_modes[] = {"active", "always", "never", NULL};
static const char *const metrics[] = {"hops", "cost", NULL};
static const char *const reboot_modes[] = {"rejoin", "wait", NULL};

const struct aodv_option aodv_param_options[] = {
    {"active-route-timeout", DURATION(active_route_timeout), "3s",
     "How long a route outlives its last packet"},
    {"allowed-hello-loss", NUMBER(allowed_hello_loss, 1, 100), "2",
     "HELLOs that a neighbor may miss"},
    {"blacklist-timeout", DURATION(blacklist_timeout), NULL,
     "How long requests over a one-way link are ignored; rreq-retries * net-traversal-time"},
    {"delete-period", DURATION(delete_period), NULL,
     "How long a neighbor may go on using a route that this node has lost; "
     "5 * max(active-route-timeout, hello-interval)"},
    {"hello-interval", DURATION(hello_interval), "1s", "Time between HELLOs"},
    {"local-add-ttl", NUMBER(local_add_ttl, 0, 254), "2", "Extra reach of a local repair"},
    {"max-repair-ttl", NUMBER(max_repair_ttl, 0, 254), NULL,
     "Longest route that is repaired locally; 0.3 * net-diameter"},
    {"min-repair-ttl", NUMBER(min_repair_ttl, 0, 254), "0",
     "Least reach of a local repair, where that exceeds the last known hop count"},
    {"my-route-timeout", DURATION(my_route_timeout), NULL,
     "Lifetime that this node gives routes to itself; 2 * active-route-timeout"},
    {"net-diameter", NUMBER(net_diameter, 1, 254), "35", "Most hops between two nodes"},
    {"net-traversal-time", DURATION(net_traversal_time), NULL,
     "Wait for the reply to a network-wide request; 2 * node-traversal-time * net-diameter"},
    {"next-hop-wait", DURATION(next_hop_wait), NULL,
     "Wait for an acknowledgment from a neighbor not yet timed; node-traversal-time + 10ms"},
    {"node-traversal-time", DURATION(node_traversal_time), "40ms",
     "A cautious estimate of the time for one hop"},
    {"path-discovery-time", DURATION(path_discovery_time), NULL,
     "How long a request is remembered; 2 * net-traversal-time"},
    {"rerr-ratelimit", NUMBER(rerr_ratelimit, 1, RATE_MAX), "10", "Most RERRs sent in a second"},
    {"rreq-ratelimit", NUMBER(rreq_ratelimit, 1, RATE_MAX), "10",
     "Most RREQs that discoveries send in a second"},
    {"rreq-retries", NUMBER(rreq_retries, 0, 10), "2", "Network-wide requests after the first"},
    {"timeout-buffer", NUMBER(timeout_buffer, 0, 254), "2",
     "Extra hops allowed for in the wait for a ring's reply"},
    {"ttl-increment", NUMBER(ttl_increment, 1, 254), "2", "Growth of the ring"},
    {"ttl-start", NUMBER(ttl_start, 1, 254), "1", "TTL of the first ring"},
    {"ttl-threshold", NUMBER(ttl_threshold, 1, 254), "7", "TTL of the last ring"},

    {"adaptive-timeouts", SWITCH(adaptive_timeouts), "yes",
     "Fit the waits for replies to measured hop times"},
    {"broadcast-jitter", AODV_OPTION_DURATION, FIELD(broadcast_jitter), 0, AODV_SECOND, "5ms",
     "Longest random delay before a broadcast is passed on"},
    {"destination-only", SWITCH(destination_only), "no", "Set the D flag on every request"},
    {"gratuitous-reply", SWITCH(gratuitous_reply), "yes", "Set the G flag on every request"},
    {"hello", CHOICE(hello), "active", "When to send HELLOs: while carrying data, always or never",
     hello_modes},
    {"link-check-interval", AODV_OPTION_DURATION, FIELD(link_check_interval), 0, HOUR, "100ms",
     "Least time between checks of a link that carries data; 0 leaves it to HELLOs"},
    {"local-repair", SWITCH(local_repair), "yes", "Repair broken routes where they break"},
    {"metric", CHOICE(metric), NULL,
     "What routes minimize: hops, or cost, which is the default in standard and strict", metrics},
    {"reboot", CHOICE(reboot), "rejoin",
     "After a start, rejoin at once, or wait in silence for delete-period", reboot_modes},
    {"reply-ack", SWITCH(reply_ack), "yes",
     "Repeat replies, and the policies' unicasts, until they are acknowledged"},
    {NULL},
};

static void derive(int64_t *param, int64_t formula)
{
    if (*param == OPTION_DERIVED)
        *param = MIN(formula, HOUR);
}

/* RFC 3561 10 */
bool params_finish(struct aodv_params *p, struct aodv_text *error)
{
    derive(&p->net_traversal_time, 2 * p->node_traversal_time * p->net_diameter);
    derive(&p->blacklist_timeout, MAX(p->rreq_retries, 1) * p->net_traversal_time);
    derive(&p->delete_period, 5 * MAX(p->active_route_timeout, p->hello_interval));
    derive(&p->max_repair_ttl, 3 * p->net_diameter / 10);
    derive(&p->my_route_timeout, 2 * p->active_route_timeout);
    derive(&p->next_hop_wait, p->node_traversal_time + 10 * AODV_MS);
    derive(&p->path_discovery_time, 2 * p->net_traversal_time);

    if (p->delete_period < p->active_route_timeout)
        return text_fail(error, "delete-period (%s) must be at least active-route-timeout (%s)",
                         duration_format(p->delete_period).text,
                         duration_format(p->active_route_timeout).text);
    return true;
}
