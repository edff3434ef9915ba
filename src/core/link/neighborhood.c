#include "core/link/neighborhood.h"

#include "core/link/ack.h"
#include "core/link/cost.h"
#include "core/link/liveness.h"
#include "core/node/addresses.h"
#include "core/tables/findings.h"
#include "core/tables/preference.h"
#include "core/tables/route_update.h"

#define SPARE_ROOM 4
/* A one-way link is tried again when it is heard, after a wait that doubles from this up to 1 s. If
 * it grew further, a search across a link that has healed could use up its requests. */
#define FIRST_RETRY_WAIT (250 * AODV_MS)
#define MOST_RETRY_DOUBLINGS 2U

static void neighbor_delete(struct aodv_node *node, struct neighbor *neighbor, const char *why)
{
    link_lose(node, neighbor, why);
    ack_forget(node, neighbor);
    timer_cancel(&node->timers, &neighbor->timer);
    timer_cancel(&node->timers, &neighbor->check_timer);
    aodv_table_delete(neighbors_table(node), neighbor);
}

/* RFC 3561 6.9. A neighbor also falls silent when it goes idle, or by bad luck. So if it can be
 * asked, it is. */
static void hellos_missed(struct aodv_node *node, struct neighbor *neighbor)
{
    bool checked = node->params->link_check_interval > 0;

    neighbor->silence_allowed = 0;
    if (!neighbor_is_next_hop(neighbor) || (neighbor->measures && checked))
        return;
    if (!neighbor->answers && (!checked || neighbor_carries_data(node, neighbor)))
        link_lose(node, neighbor, "no HELLO");
    else
        link_check(node, neighbor);
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct neighbor *neighbor = CONTAINER_OF(timer, struct neighbor, timer);
    aodv_time memory = 4 * node->params->delete_period;

    if (neighbor->silence_allowed && node->now >= neighbor->heard_at + neighbor->silence_allowed)
        hellos_missed(node, neighbor);
    if (neighbor->silence_allowed)
        timer_set(&node->timers, timer, neighbor->heard_at + neighbor->silence_allowed, on_timer);
    else if (node->now < neighbor->heard_at + memory)
        timer_set(&node->timers, timer, neighbor->heard_at + memory, on_timer);
    else if (neighbor_is_next_hop(neighbor))
        timer_set(&node->timers, timer, node->now + memory, on_timer);
    else
        neighbor_delete(node, neighbor, "silent");
}

void neighbor_expect_hellos(struct aodv_node *node, struct neighbor *neighbor, aodv_time within)
{
    neighbor->silence_allowed = within;
    timer_hasten(&node->timers, &neighbor->timer, node->now + within, on_timer);
}

static void take_measures(struct aodv_node *node, struct neighbor *from,
                          const struct aodv_message *msg)
{
    struct beacon beacon;
    struct link_report report;

    if (!aodv_addr_is_set(msg->to) && beacon_read(msg, &beacon)) {
        from->measures = from->answers = true;
        from->needs_no_hello = !beacon.needs_hellos;
        cost_note_beacon(node, from, &beacon);
    } else if (msg->kind == AODV_KIND_HELLO) {
        /* It has been replaced by another version. */
        from->measures = from->needs_no_hello = false;
    }
    if (link_report_read(msg, &report) &&
        (aodv_addr_is_set(msg->to) || node_owns(node, msg->dest))) {
        from->measures = from->answers = true;
        from->needs_no_hello = !report.needs_hellos;
        cost_note_report(node, from, &report);
        if (report.confirms && from->state == NEIGHBOR_UP && !from->checking)
            link_answered(node, from);
    }
}

struct neighbor *neighbor_heard(struct aodv_node *node, const struct aodv_message *msg)
{
    bool created;
    struct neighbor *neighbor = table_obtain(
        neighbors_table(node), &(struct aodv_next_hop){msg->from, msg->interface}, &created);

    if (!neighbor)
        return NULL;
    neighbor->heard_at = node->now;
    finding_withdraw(node, AODV_FINDING_KEYS, msg->from);
    if (created) {
        neighbor->confirmed_at = neighbor->checked_at = neighbor->checked_us_at =
            neighbor->replied_at = neighbor->shared_at = LONG_AGO;
        neighbor->use.at = neighbor->radio.delivered_at = neighbor->radio.failed_at = LONG_AGO;
        ack_init(node, neighbor);
        cost_update(node, neighbor);
        timer_set(&node->timers, &neighbor->timer, node->now + node->params->delete_period,
                  on_timer);
    }
    take_measures(node, neighbor, msg);
    if (neighbor->state != NEIGHBOR_ONE_WAY || node->now >= neighbor->one_way_until) {
        link_set_up(node, neighbor);
        return neighbor;
    }
    neighbor->heard_one_way = true;
    if (!neighbor->checking &&
        node->now - neighbor->checked_at >= FIRST_RETRY_WAIT << neighbor->one_way_retries) {
        neighbor->one_way_retries = MIN(neighbor->one_way_retries + 1, MOST_RETRY_DOUBLINGS);
        link_check(node, neighbor);
    }
    /* One that could clear its name by answering stays listed for as long as it is heard. */
    if (neighbor->answers)
        neighbor->one_way_until = node->now + node->params->blacklist_timeout;
    return neighbor;
}

/* Hearing a node does not show that it hears this one, nor how well. Each check that is answered
 * leads back here, so they follow each other until that is known. */
static bool is_proven(struct aodv_node *node, struct neighbor *neighbor,
                      const struct neighbor *in_use)
{
    aodv_time interval = node->params->link_check_interval;
    bool measured = node->params->metric == AODV_METRIC_HOPS || pace_is_measured(node, neighbor);

    if (interval == 0 || (measured && neighbor_is_confirmed(node, neighbor)))
        return true;
    if (measured ||
        node->now - neighbor->checked_at >= pace_trial_interval(neighbor, in_use) - interval)
        link_check(node, neighbor);
    return false;
}

void neighbor_learn_route(struct aodv_node *node, struct neighbor *neighbor, aodv_time lifetime)
{
    struct route *route = route_obtain(node, neighbor->link.addr);

    if (!route)
        return;
    if (route->via && route->via != neighbor) {
        /* Two interfaces may reach one neighbor, and by hop count neither is better. */
        bool tie = node->params->metric == AODV_METRIC_HOPS &&
                   aodv_addr_equal(route->link.addr, route->dest);

        if (tie || (!route->doubted && !direct_is_preferred(node, route, neighbor)) ||
            (route_in_use(node, route) && !is_proven(node, neighbor, route->via)))
            return;
    }
    route_go_direct(node, route, neighbor, lifetime);
}

static void take_answer(struct aodv_node *node, struct neighbor *from, enum ack_purpose purpose)
{
    if (purpose == ACK_NONE)
        return;
    if (purpose != ACK_CHECK) {
        link_answered(node, from);
        return;
    }
    link_check_answered(node, from);
    neighbor_learn_route(node, from, node->params->active_route_timeout);
}

static bool is_check(const struct aodv_message *msg)
{
    return msg->type == MSG_LINK_CHECK ||
           (msg->type == AODV_RREQ && msg->ttl == 1 && msg->hops == 0 &&
            aodv_addr_equal(msg->dest, msg->to) && aodv_addr_equal(msg->origin, msg->from));
}

bool neighbor_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg)
{
    bool has_id = ack_has_id(node, msg);

    from->answers |= has_id;
    if (msg->kind == AODV_KIND_ACK) {
        take_answer(node, from, ack_receive(node, from, msg));
        return false;
    }
    ack_answer(node, from, msg);
    if (has_id && is_check(msg) && node_owns(node, msg->dest))
        link_checked_us(node, from);
    if (has_id || msg->type == MSG_LINK_CHECK)
        return !is_check(msg) && !ack_is_repeat(from, msg);
    /* Plain AODV answers a link check with a RREP. */
    if (msg->kind == AODV_KIND_REPLY && aodv_addr_equal(msg->dest, msg->from) &&
        node_owns(node, msg->origin) && ack_settle(node, from, ACK_CHECK))
        take_answer(node, from, ACK_CHECK);
    return true;
}

void neighbors_drop_detached(struct aodv_node *node)
{
    FOR_EACH_NEIGHBOR(neighbor, node)
        if (!node_interface(node, neighbor->link.interface) || node_owns(node, neighbor->link.addr))
            neighbor_delete(node, neighbor, "interface down");
}

void neighbors_make_room(struct aodv_node *node)
{
    for (int tries = 0;
         tries < 4 * SPARE_ROOM && neighbors_table(node)->count > MAX_NEIGHBORS - SPARE_ROOM;
         tries++) {
        struct neighbor *neighbor = aodv_table_next(neighbors_table(node), NULL);

        if (neighbor_carries_data(node, neighbor)) {
            table_touch(neighbors_table(node), neighbor);
        } else {
            node->counters.evictions++;
            neighbor_delete(node, neighbor, "table full");
        }
    }
}
