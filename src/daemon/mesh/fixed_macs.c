#include "daemon/mesh/fixed_macs.h"

#include <errno.h>
#include <string.h>

#define PURGE_BATCH 64

static const struct ether_addr *wanted_for(const struct ports *ports, unsigned link,
                                           struct aodv_addr addr)
{
    const struct port *port = ports_find(ports, link);

    return port ? mac_table_get(&port->fixed_macs, addr) : NULL;
}

static bool are_same(const struct ether_addr *a, const struct ether_addr *b)
{
    return a && b ? memcmp(a, b, sizeof *a) == 0 : a == b;
}

static bool is_one_station(const uint8_t *address, size_t size)
{
    const uint8_t group_bit = 0x01;

    return size == ETH_ALEN && !(address[0] & group_bit);
}

bool fixed_macs_set(struct ports *ports, struct rtnl *rtnl, struct aodv_next_hop neighbor,
                    const uint8_t *address, size_t size)
{
    struct port *port = ports_find(ports, neighbor.interface);
    const struct ether_addr *mac = is_one_station(address, size) ? (const void *)address : NULL;

    if (!port || !port->link.is_ethernet || !port->link.uses_arp ||
        are_same(mac, mac_table_get(&port->fixed_macs, neighbor.addr)))
        return true;
    mac_table_set(&port->fixed_macs, neighbor.addr, mac);

    int result = rtnl_fix_neighbor(rtnl, neighbor.interface, neighbor.addr, mac);
    if (result < 0)
        log_warning(ports->shared.log, "cannot change the ARP entry of %s: %s",
                    AODV_ADDR_TEXT(neighbor.addr), strerror(-result));
    return result >= 0;
}

bool fixed_macs_disturbed_by(const struct ports *ports, const struct arp_entry *entry)
{
    return entry->owner == ARP_LEARNED && wanted_for(ports, entry->link, entry->addr);
}

struct unwanted {
    const struct ports *ports;
    struct aodv_next_hop entries[PURGE_BATCH];
    size_t count;
};

static void note_if_unwanted(void *user, const struct arp_entry *entry)
{
    struct unwanted *unwanted = user;

    if (entry->owner == ARP_FIXED_BY_US && unwanted->count < PURGE_BATCH &&
        !wanted_for(unwanted->ports, entry->link, entry->addr))
        unwanted->entries[unwanted->count++] = (struct aodv_next_hop){entry->addr, entry->link};
}

static int remove_unwanted(const struct ports *ports, struct rtnl *rtnl)
{
    struct unwanted unwanted = {ports};
    int result;

    do {
        unwanted.count = 0;
        result = rtnl_each_neighbor(rtnl, note_if_unwanted, &unwanted);
        for (size_t i = 0; i < unwanted.count && result == 0; i++)
            result = rtnl_fix_neighbor(rtnl, unwanted.entries[i].interface,
                                       unwanted.entries[i].addr, NULL);
    } while (result == 0 && unwanted.count == PURGE_BATCH);
    return result;
}

int fixed_macs_refresh(const struct ports *ports, struct rtnl *rtnl)
{
    int result = remove_unwanted(ports, rtnl);

    for (size_t i = 0; i < ports->count; i++) {
        const struct port *port = ports->list[i];

        for (size_t j = 0; j < port->fixed_macs.count && result == 0; j++) {
            const struct mac_entry *entry = &port->fixed_macs.entries[j];

            result = rtnl_fix_neighbor(rtnl, port->link.index, entry->addr, &entry->mac);
        }
    }
    return result;
}
