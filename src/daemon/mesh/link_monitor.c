#include "daemon/mesh/link_monitor.h"

#include "linux/stations.h"

#include <string.h>

#define POLL_INTERVAL (200 * AODV_MS)
#define ADDRESSES_PER_STATION 8

/* One radio's poll in progress. */
struct radio_poll {
    const struct link_monitor *monitor;
    struct aodv_node *node;
    unsigned link;
};

void link_monitor_arp_failed(const struct link_monitor *monitor, struct aodv_node *node,
                             struct aodv_next_hop neighbor)
{
    if (!ports_find(monitor->ports, neighbor.interface))
        return;
    log_debug(monitor->log, "%s does not answer ARP", AODV_ADDR_TEXT(neighbor.addr));
    aodv_node_link_lost(node, neighbor, clock_now());
}

static void on_station_lost(void *sink, const struct ether_addr *mac)
{
    const struct radio_poll *poll = sink;
    struct aodv_addr addrs[ADDRESSES_PER_STATION];
    int count =
        rtnl_find_neighbors(poll->monitor->rtnl, poll->link, mac, addrs, ADDRESSES_PER_STATION);

    for (int i = 0; i < count; i++) {
        log_debug(poll->monitor->log, "%s no longer acknowledges frames", AODV_ADDR_TEXT(addrs[i]));
        aodv_node_link_lost(poll->node, (struct aodv_next_hop){addrs[i], poll->link}, clock_now());
    }
}

void link_monitor_note_traffic(struct link_monitor *monitor)
{
    monitor->has_traffic = true;
}

void link_monitor_poll_radios(struct link_monitor *monitor, struct aodv_node *node, aodv_time now)
{
    if (!monitor->has_traffic || now < monitor->next_poll)
        return;
    monitor->has_traffic = false;
    monitor->next_poll = now + POLL_INTERVAL;
    for (size_t i = 0; i < monitor->ports->count; i++) {
        const struct port *port = monitor->ports->list[i];
        struct radio_poll poll = {monitor, node, port->link.index};
        int result =
            port->stations ? stations_poll(port->stations, now, on_station_lost, &poll) : 0;

        if (result < 0)
            log_debug(monitor->log, "cannot read the stations of %s: %s", port->link.name,
                      strerror(-result));
    }
}
