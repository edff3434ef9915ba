#include "daemon/mesh/address_guard.h"

#include "daemon/support/watch.h"
#include "linux/arp.h"
#include "linux/conflict.h"

#include <string.h>

#define DEFEND_INTERVAL (10 * AODV_SECOND) /* RFC 5227 2.4 */
#define ANNOUNCE_INTERVAL AODV_SECOND

static void announce(const struct address_guard *guard)
{
    arp_announce(guard->arp_fd, guard->link, guard->addr);
}

static void on_announce_again(evutil_socket_t fd, short what, void *guard)
{
    (void)fd, (void)what;
    announce(guard);
}

static void on_claim(evutil_socket_t fd, short what, void *user)
{
    const struct address_guard *guard = user;
    struct ether_addr mac;

    (void)what;
    if (conflict_read(fd, guard->link, &mac))
        guard->claimed(guard->user, &mac);
}

void address_guard_defend(struct address_guard *guard, const struct ether_addr *rival)
{
    const uint8_t *mac = rival->ether_addr_octet;

    if (!rate_allows(&guard->defenses, DEFEND_INTERVAL, 1, clock_now()))
        return;
    log_warning(guard->log,
                "duplicate address: another node (%02x:%02x:%02x:%02x:%02x:%02x, on %s) also uses "
                "%s; give each node an address of its own",
                mac[0], mac[1], mac[2], mac[3], mac[4], mac[5], guard->link->name,
                AODV_ADDR_TEXT(guard->addr));
    announce(guard);
}

void address_guard_start(struct address_guard *guard, struct event_base *base, int arp_fd,
                         struct aodv_addr addr)
{
    guard->addr = addr;
    guard->arp_fd = arp_fd;
    /* The announcement also corrects neighbors whose ARP tables have the address on another
     * interface. It is sent twice, because the first frame on a new link is easily lost. */
    announce(guard);
    guard->announce_again = evtimer_new(base, on_announce_again, guard);
    if (guard->announce_again)
        timer_start(guard->announce_again, ANNOUNCE_INTERVAL);
}

void address_guard_watch_broadcasts(struct address_guard *guard, struct event_base *base)
{
    if (guard->ip_watch)
        return;

    int result = watch_open(&guard->ip_watch, base, conflict_open(guard->link->index, guard->addr),
                            on_claim, guard);
    if (result < 0)
        log_warning(guard->log, "cannot watch %s for duplicate addresses: %s", guard->link->name,
                    strerror(-result));
}

void address_guard_stop(struct address_guard *guard)
{
    watch_close(&guard->ip_watch);
    event_release(&guard->announce_again);
}
