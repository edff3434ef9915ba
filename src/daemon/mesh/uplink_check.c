#include "daemon/mesh/uplink_check.h"

#include "daemon/support/watch.h"
#include "linux/ip_packet.h"
#include "linux/rules.h"
#include "linux/sockets.h"

#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <sys/random.h>

#define INTERVAL AODV_SECOND
#define ROUNDS_TO_FAIL 5
#define ANSWERS_PER_WAKEUP 16

struct echo {
    uint8_t type, code;
    uint16_t checksum, id, sequence;
    uint8_t token[sizeof((struct uplink_check *)NULL)->token];
};

/* The token is the end of the packet, whether or not an IP header comes with that. */
static void on_answer(evutil_socket_t fd, short what, void *user)
{
    struct uplink_check *check = user;
    uint8_t packet[128];
    ssize_t size;

    (void)what;
    for (int i = 0; i < ANSWERS_PER_WAKEUP && (size = recv(fd, packet, sizeof packet, 0)) >= 0;
         i++) {
        if ((size_t)size < sizeof(struct echo) ||
            memcmp(packet + size - sizeof check->token, check->token, sizeof check->token) != 0)
            continue;
        if (check->state == UPLINK_FAILED)
            log_info(check->uplinks->log,
                     "the uplink works again; announcing this node's networks");
        check->state = UPLINK_WORKS;
        check->unanswered = 0;
    }
}

static void on_round(evutil_socket_t fd, short what, void *user)
{
    struct uplink_check *check = user;
    bool is_ipv6 = check->uplinks->attachment->family == IPV6;
    struct echo echo = {is_ipv6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO, .id = htons(AODV_PORT)};

    (void)fd, (void)what;
    if (check->unanswered++ >= ROUNDS_TO_FAIL && check->state != UPLINK_FAILED) {
        check->state = UPLINK_FAILED;
        log_warning(check->uplinks->log,
                    "no address of uplink-check answers; withdrawing this node's networks");
    }
    memcpy(echo.token, check->token, sizeof echo.token);
    /* For IPv6 the kernel fills it in. */
    echo.checksum = is_ipv6 ? 0 : htons(ip_checksum((const uint8_t *)&echo, sizeof echo));
    for (size_t i = 0; i < check->count; i++)
        if (check->targets[i].has_route)
            raw_send(event_get_fd(check->socket), &echo, sizeof echo, check->targets[i].addr);
    timer_start(check->timer, INTERVAL);
}

static int start(struct uplink_check *check)
{
    enum family family = check->uplinks->attachment->family;
    int result = watch_open(&check->socket, check->base,
                            icmp_open(family, family == IPV6 ? ICMP6_ECHO_REPLY : ICMP_ECHOREPLY),
                            on_answer, check);

    if (result == 0 && getrandom(check->token, sizeof check->token, 0) < 0)
        result = -errno;
    if (result == 0 && !(check->timer = evtimer_new(check->base, on_round, check)))
        result = -ENOMEM;
    if (result < 0)
        uplink_check_stop(check);
    else
        timer_start(check->timer, 0);
    return result;
}

void uplink_check_stop(struct uplink_check *check)
{
    watch_close(&check->socket);
    event_release(&check->timer);
    check->state = UPLINK_UNKNOWN;
    check->unanswered = 0;
}

/* The pings must go the way that the mesh's packets do. If an operator's rule leads those to
 * another table than the main one, a rule of ours does the same for the pings. */
static int aim(const struct uplinks *uplinks, struct check_target *target, struct aodv_addr addr)
{
    struct foreign_route route = {0};
    int result = aodv_addr_is_set(addr) && uplinks->attachment->count
                     ? uplinks_route(uplinks, addr, &route)
                     : 0;
    struct check_target now = {addr, result > 0, route.is_main || route.is_local ? 0 : route.table};

    if (result >= 0 && target->table &&
        (target->table != now.table || !aodv_addr_equal(target->addr, addr)))
        result = rules_remove(uplinks->rtnl,
                              &(struct kernel_rule){ADDR_NONE, target->addr, target->table});
    if (result < 0)
        return result;
    *target = now;
    return now.table ? rules_add(uplinks->rtnl, &(struct kernel_rule){ADDR_NONE, addr, now.table})
                     : 0;
}

int uplink_check_refresh(struct uplink_check *check, const struct addresses_setting *wanted)
{
    size_t count = 0;
    int result = 0;

    for (size_t i = 0; i < wanted->count && result == 0; i++)
        if (addr_family(wanted->list[i]) == check->uplinks->attachment->family)
            result = aim(check->uplinks, &check->targets[count++], wanted->list[i]);
    for (size_t i = count; i < check->count && result == 0; i++)
        result = aim(check->uplinks, &check->targets[i], ADDR_NONE);
    if (result < 0)
        return result;
    check->count = count;
    if (count == 0)
        uplink_check_stop(check);
    return count > 0 && !check->socket ? start(check) : 0;
}
