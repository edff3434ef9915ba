#include "daemon/mesh/link_monitor.h"

#include "linux/stations.h"

#include <string.h>

/* ARP */

static void note_entry(void *user, const struct arp_entry *entry)
{
    const struct link_monitor *monitor = user;
    struct port *port = ports_find(monitor->ports, entry->link);

    if (port)
        mac_table_set(&port->macs, entry->addr, entry->mac);
}

int link_monitor_refresh(struct link_monitor *monitor)
{
    for (size_t i = 0; i < monitor->ports->count; i++)
        mac_table_clear(&monitor->ports->list[i]->macs);
    return rtnl_each_neighbor(monitor->rtnl, note_entry, monitor);
}

void link_monitor_take_news(struct link_monitor *monitor, struct aodv_node *node,
                            const struct arp_entry *entry)
{
    note_entry(monitor, entry);
    if (!entry->just_failed || !ports_find(monitor->ports, entry->link))
        return;
    log_debug(monitor->log, "%s does not answer ARP", AODV_ADDR_TEXT(entry->addr));
    aodv_node_link_lost(node, (struct aodv_next_hop){entry->addr, entry->link}, clock_now());
}

/* 802.11 */

/* One radio's poll in progress. */
struct radio_poll {
    const struct port *port;
    struct aodv_node *node;
    struct log *log;
};

/* A station may have several addresses. */
static void report_station(void *sink, const struct ether_addr *mac,
                           const struct aodv_link_report *report)
{
    const struct radio_poll *poll = sink;
    const struct mac_table *macs = &poll->port->macs;

    for (size_t i = 0; i < macs->count; i++) {
        struct aodv_next_hop neighbor = {macs->entries[i].addr, poll->port->link.index};

        if (memcmp(&macs->entries[i].mac, mac, sizeof *mac) != 0)
            continue;
        if (report->failed)
            log_debug(poll->log, "the radio gave up on frames to %s: %u failed, %u delivered",
                      AODV_ADDR_TEXT(neighbor.addr), report->failed, report->delivered);
        aodv_node_link_report(poll->node, neighbor, report);
    }
}

void link_monitor_read_radios(const struct link_monitor *monitor, struct aodv_node *node)
{
    for (size_t i = 0; i < monitor->ports->count; i++) {
        const struct port *port = monitor->ports->list[i];
        struct radio_poll poll = {port, node, monitor->log};
        int result =
            port->stations ? stations_poll(port->stations, clock_now(), report_station, &poll) : 0;

        if (result < 0)
            log_debug(monitor->log, "cannot read the stations of %s: %s", port->link.name,
                      strerror(-result));
    }
}
