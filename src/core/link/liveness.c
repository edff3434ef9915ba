#include "core/link/liveness.h"

#include "core/hooks/event_queue.h"
#include "core/link/ack.h"
#include "core/link/transmit.h"
#include "core/node/addresses.h"
#include "core/tables/reboot.h"
#include "core/tables/route_update.h"
#include "core/tables/trust.h"

#define SPARE_ROOM 4
/* A one-way link is tried again at most this often. */
#define RETRY_PERIOD (250 * AODV_MS)

static void set_up(struct aodv_node *node, struct neighbor *neighbor)
{
    if (neighbor->state == NEIGHBOR_UP)
        return;
    neighbor->state = NEIGHBOR_UP;
    event_report(
        node, &(struct aodv_event){.type = AODV_EVENT_NEIGHBOR_UP, .subject = neighbor->link.addr});
}

void link_answered(struct aodv_node *node, struct neighbor *neighbor)
{
    neighbor->confirmed_at = node->now;
    set_up(node, neighbor);
}

/* RFC 3561 6.11 (i) */
void link_lose(struct aodv_node *node, struct neighbor *neighbor, const char *why)
{
    if (neighbor->state != NEIGHBOR_UP)
        return;
    neighbor->state = NEIGHBOR_LOST;
    neighbor->silence_allowed = 0;
    neighbor->confirmed_at = LONG_AGO;
    neighbor->checking = false;
    ack_forget(node, neighbor);
    event_report(node, &(struct aodv_event){.type = AODV_EVENT_NEIGHBOR_LOST,
                                            .subject = neighbor->link.addr,
                                            .text = why});
    node->listeners->link_lost(node, neighbor, why);
}

void link_lose_all(struct aodv_node *node, struct aodv_addr addr, const char *why)
{
    for (size_t i = 0; i < node->interface_count; i++) {
        struct neighbor *neighbor =
            neighbor_find(node, (struct aodv_next_hop){addr, node->interfaces[i].id});

        if (neighbor)
            link_lose(node, neighbor, why);
    }
}

/* RFC 3561 6.8 */
static void link_unanswered(struct aodv_node *node, struct neighbor *neighbor, const char *why)
{
    if (neighbor->state != NEIGHBOR_UP)
        return;
    link_lose(node, neighbor, why);
    neighbor->state = NEIGHBOR_ONE_WAY;
    neighbor->heard_one_way = false;
    neighbor->one_way_until = node->now + node->params->blacklist_timeout;
}

static void neighbor_delete(struct aodv_node *node, struct neighbor *neighbor, const char *why)
{
    link_lose(node, neighbor, why);
    ack_forget(node, neighbor);
    timer_cancel(&node->timers, &neighbor->timer);
    aodv_table_delete(neighbors_table(node), neighbor);
}

static void link_check(struct aodv_node *node, struct neighbor *neighbor);

static void on_unacknowledged(struct aodv_node *node, struct neighbor *to, enum ack_purpose purpose)
{
    const struct aodv_params *params = node->params;
    bool was_reply = purpose == ACK_REPLY;
    bool was_check = purpose == ACK_CHECK;

    to->checking &= !was_check;
    /* The neighbor may have refused that one message. */
    if (was_reply && to->answers)
        link_check(node, to);
    else if (was_reply)
        link_unanswered(node, to, "no RREP-ACK");
    else if (was_check && to->answers)
        link_unanswered(node, to, "no answer");
    else if (was_check && !to->silence_allowed &&
             node->now - to->heard_at > params->allowed_hello_loss * params->hello_interval)
        link_lose(node, to, "no answer");
}

static bool link_layer_acknowledges(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return node_interface(node, neighbor->link.interface)->acknowledged;
}

void link_send(struct aodv_node *node, struct neighbor *to, struct aodv_message *msg)
{
    msg->interface = to->link.interface;
    if (msg->type == AODV_RREP)
        to->replied_at = node->now;
    if (!msg->reliable || !node->params->reply_ack || link_layer_acknowledges(node, to) ||
        !ack_send(node, to, msg, msg->type == AODV_RREP ? ACK_REPLY : ACK_OTHER, on_unacknowledged))
        transmit_message(node, msg);
}

static void link_check(struct aodv_node *node, struct neighbor *neighbor)
{
    if (neighbor->checking || node->now < reboot_ready_at(node))
        return;

    struct aodv_message check = {
        .to = neighbor->link.addr,
        .interface = neighbor->link.interface,
        .ttl = 1,
        .kind = AODV_KIND_REQUEST,
        .type = AODV_RREQ,
        .flags = AODV_RREQ_DEST_ONLY,
        .dest = neighbor->link.addr,
        .origin = node_interface(node, neighbor->link.interface)->addr,
        .origin_seq = node->self.seq,
    };
    if (!route_wanted_seq(route_find(node, check.dest), false, &check.dest_seq))
        check.flags |= AODV_RREQ_UNKNOWN_SEQ;
    neighbor->checked_at = node->now;
    neighbor->checking = ack_send(node, neighbor, &check, ACK_CHECK, on_unacknowledged);
}

void link_used(struct aodv_node *node, struct neighbor *neighbor)
{
    aodv_time interval = node->params->link_check_interval;

    if (interval == 0 || link_layer_acknowledges(node, neighbor) ||
        node->now - neighbor->confirmed_at < interval / 2)
        return;
    if (neighbor->answers || node->now - neighbor->checked_at >= node->params->hello_interval)
        link_check(node, neighbor);
}

void link_failed(struct aodv_node *node, struct neighbor *neighbor)
{
    if (node->now - neighbor->replied_at < node->params->hello_interval)
        link_unanswered(node, neighbor, "link layer failure");
    else
        link_lose(node, neighbor, "link layer failure");
}

void link_learn_route(struct aodv_node *node, struct neighbor *neighbor, aodv_time lifetime)
{
    struct route *route = route_obtain(node, neighbor->link.addr);

    if (!route)
        return;
    if (route->via && route->via != neighbor) {
        /* Two interfaces may reach one neighbor. */
        if (aodv_addr_equal(route->link.addr, route->dest))
            return;
        /* Hearing a node does not show that it hears this one. */
        if (route_in_use(node, route) && node->params->link_check_interval &&
            !neighbor_is_confirmed(node, neighbor)) {
            link_check(node, neighbor);
            return;
        }
    }
    route_go_direct(node, route, neighbor, lifetime);
}

static void check_answered(struct aodv_node *node, struct neighbor *from)
{
    from->checking = false;
    from->answers = true;
    link_answered(node, from);
    link_learn_route(node, from, node->params->active_route_timeout);
}

static bool is_check(const struct aodv_message *msg)
{
    return msg->type == AODV_RREQ && msg->ttl == 1 && msg->hops == 0 &&
           aodv_addr_equal(msg->dest, msg->to) && aodv_addr_equal(msg->origin, msg->from);
}

bool link_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg)
{
    from->answers |= ack_has_id(msg);
    if (msg->kind == AODV_KIND_ACK) {
        bool timely;
        enum ack_purpose purpose = ack_receive(node, from, msg, &timely);

        if (purpose == ACK_CHECK)
            check_answered(node, from);
        else if (purpose != ACK_NONE || timely)
            link_answered(node, from);
        return false;
    }

    bool is_new = ack_answer(node, from, msg, is_check(msg));
    if (ack_has_id(msg))
        return is_new && !is_check(msg);
    /* Plain AODV answers a link check with a RREP. */
    if (msg->kind == AODV_KIND_REPLY && aodv_addr_equal(msg->dest, msg->from) &&
        node_owns(node, msg->origin) && ack_settle(node, from, ACK_CHECK))
        check_answered(node, from);
    return true;
}

/* RFC 3561 6.9. A neighbor also falls silent when it goes idle, or by bad luck: ask if it can be.
 */
static void hellos_missed(struct aodv_node *node, struct neighbor *neighbor)
{
    neighbor->silence_allowed = 0;
    /* Where the link layer acknowledges, the next packet finds out at no extra cost. */
    if (LIST_EMPTY(&neighbor->routes) ||
        node_interface(node, neighbor->link.interface)->acknowledged)
        return;
    if (!neighbor->answers &&
        (node->params->link_check_interval == 0 || neighbor_carries_data(node, neighbor)))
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
    else if (!LIST_EMPTY(&neighbor->routes))
        timer_set(&node->timers, timer, node->now + memory, on_timer);
    else
        neighbor_delete(node, neighbor, "silent");
}

void link_expect_hellos(struct aodv_node *node, struct neighbor *neighbor, aodv_time within)
{
    neighbor->silence_allowed = within;
    timer_hasten(&node->timers, &neighbor->timer, node->now + within, on_timer);
}

struct neighbor *link_heard(struct aodv_node *node, struct aodv_next_hop link)
{
    bool created;
    struct neighbor *neighbor = table_obtain(neighbors_table(node), &link, &created);

    if (!neighbor)
        return NULL;
    neighbor->heard_at = node->now;
    if (created) {
        neighbor->confirmed_at = neighbor->checked_at = neighbor->replied_at = LONG_AGO;
        ack_init(node, neighbor);
        timer_set(&node->timers, &neighbor->timer, node->now + node->params->delete_period,
                  on_timer);
    }
    if (neighbor->state != NEIGHBOR_ONE_WAY || node->now >= neighbor->one_way_until) {
        set_up(node, neighbor);
        return neighbor;
    }
    neighbor->heard_one_way = true;
    if (node->now - neighbor->checked_at >= RETRY_PERIOD)
        link_check(node, neighbor);
    /* One that could clear its name by answering stays listed for as long as it is heard. */
    if (neighbor->answers)
        neighbor->one_way_until = node->now + node->params->blacklist_timeout;
    return neighbor;
}

void links_drop_detached(struct aodv_node *node)
{
    FOR_EACH_NEIGHBOR(neighbor, node)
        if (!node_interface(node, neighbor->link.interface) || node_owns(node, neighbor->link.addr))
            neighbor_delete(node, neighbor, "interface down");
}

void links_make_room(struct aodv_node *node)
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
