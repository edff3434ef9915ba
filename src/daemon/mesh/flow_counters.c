#include "daemon/mesh/flow_counters.h"

#include "daemon/support/watch.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <sys/random.h>

_Static_assert(AODV_MAX_INTERFACES <= METER_MAX_LINKS, "every port can be watched");
_Static_assert(AODV_MAX_INTERFACES <= FLOWS_MAX_LINKS &&
                   AODV_MAX_INTERFACES + AODV_MAX_OTHER_ADDRESSES + AODV_MAX_NETWORKS <=
                       FLOWS_MAX_ENDS,
               "by nftables too");

#define TABLE_CHECK_INTERVAL AODV_SECOND
#define MAX_UNCOUNTED_FLOWS 1024

struct uncounted {
    struct aodv_flow_key flow;
    uint64_t packets;   /* in all */
    uint64_t in_kernel; /* as last read */
};

/* Set-up */

static void take_conflict(void *ports, unsigned link, const struct ether_addr *mac)
{
    struct port *port = ports_find(ports, link);

    if (port)
        port_take_claim(port, mac);
}

static void on_conflicts(evutil_socket_t fd, short what, void *user)
{
    struct flow_counters *counters = user;

    (void)fd, (void)what;
    meter_read_conflicts(counters->meter, take_conflict, counters->ports);
}

static int open_meter(struct flow_counters *counters)
{
    int result = meter_open(&counters->meter, counters->ports->shared.family);

    if (result < 0)
        return result;
    counters->conflicts =
        event_new(counters->ports->shared.base, meter_conflicts_fd(counters->meter),
                  EV_READ | EV_PERSIST, on_conflicts, counters);
    return counters->conflicts && event_add(counters->conflicts, NULL) == 0 ? 0 : -ENOMEM;
}

static void close_meter(struct flow_counters *counters)
{
    event_release(&counters->conflicts);
    meter_close(counters->meter);
    counters->meter = NULL;
}

static void give_up_meter(struct flow_counters *counters, const char *verb, int result)
{
    if (result == -ENOSYS)
        text_fail(&counters->no_meter, "this build or this kernel has no eBPF");
    else
        text_fail(&counters->no_meter, "cannot %s the eBPF programs: %s%s", verb, strerror(-result),
                  result == -EPERM ? " (they need CAP_BPF)" : "");
    close_meter(counters);
}

int flow_counters_open(struct flow_counters *counters, struct aodv_node *node)
{
    int result = open_meter(counters);

    struct siphash_secret secret = {0};

    getrandom(&secret, sizeof secret, 0);
    table_init(&counters->uncounted, sizeof(struct aodv_flow_key), sizeof(struct uncounted),
               MAX_UNCOUNTED_FLOWS, secret, &counters->check_at);
    counters->node = node;
    if (result == 0)
        return 0;
    give_up_meter(counters, "load", result);
    return flows_open(&counters->table, counters->ports->shared.family);
}

void flow_counters_close(struct flow_counters *counters)
{
    close_meter(counters);
    flows_close(&counters->table);
    if (counters->node)
        table_clear(&counters->uncounted);
}

void flow_counters_follow_policies(struct flow_counters *counters)
{
    bool wanted = aodv_node_wants_samples(counters->node);

    aodv_node_set_sampling(counters->node,
                           counters->meter && meter_set_sampling(counters->meter, wanted) == 0);
    if (!wanted || counters->meter || counters->has_warned)
        return;
    counters->has_warned = true;
    log_warning(counters->log,
                "%s; this node routes and counts packets, but cannot detect data that a relay has "
                "changed or replaced",
                counters->no_meter.text);
}

static int refresh_meter(struct flow_counters *counters)
{
    const struct ports *ports = counters->ports;
    struct meter_link links[AODV_MAX_INTERFACES];
    size_t count = 0;

    for (size_t i = 0; i < ports->count; i++)
        if (port_is_active(ports->list[i]))
            links[count++] =
                (struct meter_link){&ports->list[i]->link, ports->list[i]->address.addr};

    int result = meter_watch(counters->meter, links, count);
    /* These may pass: a link has just gone, or memory is short. */
    if (result == 0 || result == -ENODEV || result == -ENOMEM || result == -ENOBUFS)
        return result;
    give_up_meter(counters, "attach", result);
    return 0;
}

static int refresh_table(struct flow_counters *counters)
{
    const struct ports *ports = counters->ports;
    const struct attachment *attachment = &ports->attachment;
    struct flows_plan plan = {.mesh = attachment->count ? attachment->prefix
                                                        : family_everything(attachment->family)};
    int result = counters->table.socket ? 0 : flows_open(&counters->table, attachment->family);

    for (size_t i = 0; i < attachment->count; i++) {
        struct aodv_prefix own = prefix_of_host(attachment->interfaces[i].addr);

        snprintf(plan.links[plan.link_count++], IF_NAMESIZE, "%s",
                 ports_find(ports, attachment->interfaces[i].id)->link.name);
        if (!prefixes_have(plan.ends, plan.end_count, own))
            plan.ends[plan.end_count++] = own;
    }
    for (size_t i = 0; i < attachment->other_count; i++)
        plan.ends[plan.end_count++] = prefix_of_host(attachment->others[i]);
    for (size_t i = 0; i < counters->config->announce.count; i++)
        plan.ends[plan.end_count++] = counters->config->announce.prefixes[i];
    return result < 0 ? result : flows_watch(&counters->table, &plan);
}

/* nftables counts segments that GRO has merged as one packet. The daemon turns GRO off on its own
 * interfaces, but not on those below them. */
static void note_miscounting(struct flow_counters *counters)
{
    const struct port *stacked = NULL;

    for (size_t i = 0; i < counters->ports->count && !counters->meter; i++)
        if (port_is_active(counters->ports->list[i]) && counters->ports->list[i]->link.is_stacked)
            stacked = counters->ports->list[i];
    if (stacked && !counters->miscounts)
        log_warning(counters->log,
                    "without eBPF, packets that arrive by %s cannot be counted exactly; loss on "
                    "the way to this node will go unnoticed",
                    stacked->link.name);
    counters->miscounts = stacked;
    aodv_node_set_miscounting(counters->node, counters->miscounts);
}

int flow_counters_refresh(struct flow_counters *counters)
{
    int result = counters->meter ? refresh_meter(counters) : 0;

    flow_counters_follow_policies(counters);
    note_miscounting(counters);
    if (!counters->meter)
        ports_watch_broadcasts(counters->ports);
    return counters->meter ? result : refresh_table(counters);
}

void flow_counters_note_release(struct flow_counters *counters, const struct aodv_packet *packet)
{
    struct uncounted *uncounted =
        counters->meter ? NULL
                        : aodv_table_put(&counters->uncounted,
                                         &(struct aodv_flow_key){packet->source, packet->dest});

    if (uncounted)
        uncounted->packets++;
}

/* Reading */

static bool is_unicast(const struct flow_counters *counters, const struct aodv_flow_key *flow)
{
    return addr_is_unicast(flow->source) && addr_is_unicast(flow->dest) &&
           !aodv_addr_equal(flow->dest, prefix_broadcast(counters->ports->attachment.prefix));
}

static void take_count(void *sink, const struct aodv_flow_key *flow, uint64_t packets)
{
    const struct flow_counters *counters = sink;

    if (is_unicast(counters, flow))
        aodv_node_flow(counters->node, flow, packets);
}

/* The kernel forgets an idle flow, and this table does not. So the flows that are in it have their
 * counts from both added up here. */
static void take_table_count(void *sink, const struct aodv_flow_key *flow, uint64_t packets)
{
    const struct flow_counters *counters = sink;
    struct uncounted *uncounted = aodv_table_get(&counters->uncounted, flow);

    if (!uncounted) {
        take_count(sink, flow, packets);
        return;
    }
    uncounted->packets +=
        packets >= uncounted->in_kernel ? packets - uncounted->in_kernel : packets;
    uncounted->in_kernel = packets;
}

static int read_table(struct flow_counters *counters, const struct aodv_flow_key *only)
{
    int result = flows_read(&counters->table, only, take_table_count, counters);

    AODV_TABLE_FOREACH(const struct uncounted, uncounted, &counters->uncounted)
        if (!only || memcmp(only, &uncounted->flow, sizeof *only) == 0)
            take_count(counters, &uncounted->flow, uncounted->packets);
    if (only || result < 0 || clock_now() < counters->check_at)
        return result;
    counters->check_at = clock_now() + TABLE_CHECK_INTERVAL;
    return refresh_table(counters);
}

static bool leaves_the_mesh_here(const struct flow_counters *counters, struct aodv_addr dest)
{
    const struct attachment *attachment = &counters->ports->attachment;
    const struct aodv_networks *announced = &counters->config->announce;

    if (aodv_prefix_contains(attachment->prefix, dest))
        return attachment_owns(attachment, dest);
    for (size_t i = 0; i < announced->count; i++)
        if (aodv_prefix_contains(announced->prefixes[i], dest))
            return true;
    return false;
}

/* A gateway may pass a packet for its own network on to a better gateway. That counts once. */
static void take_counts(void *sink, const struct aodv_flow_key *flow, struct meter_counts counts)
{
    take_count(sink, flow,
               leaves_the_mesh_here(sink, flow->dest) ? MAX(counts.arrived, counts.sent)
                                                      : counts.sent);
}

void flow_counters_read(struct flow_counters *counters, const struct aodv_flow_key *only)
{
    int result = 0;

    if (counters->meter)
        result = meter_read_flows(counters->meter, only, take_counts, counters);
    else if (counters->table.socket)
        result = read_table(counters, only);
    if (counters->meter && !only && result == 0)
        result = meter_expire(counters->meter, clock_now());
    if (result < 0)
        log_warning(counters->log, "cannot read the flow counters: %s", strerror(-result));
}

/* Samples. The engine asks for these only while it has been told that there is a meter. */

static void take_sample(void *sink, const struct aodv_flow_key *flow, struct aodv_sample sample)
{
    const struct flow_counters *counters = sink;

    if (is_unicast(counters, flow))
        aodv_node_sample(counters->node, flow, sample);
}

void flow_counters_read_samples(struct flow_counters *counters)
{
    meter_read_samples(counters->meter, take_sample, counters);
}

void flow_counters_set_secret(struct flow_counters *counters, const struct aodv_flow_key *flow,
                              const uint8_t secret[AODV_KEY_SIZE])
{
    int result = meter_set_secret(counters->meter, flow, secret);

    if (result < 0)
        log_warning(counters->log,
                    "cannot give the kernel the secret of the flow from %s to %s: %s",
                    AODV_ADDR_TEXT(flow->source), AODV_ADDR_TEXT(flow->dest), strerror(-result));
}
