#include "core/link.h"

#include "core/output.h"
#include "core/route.h"

#include <stdlib.h>
#include <string.h>

/* With 10% loss each way, eight tries all fail once in 600,000 times. */
#define TRIES 8
#define TRIES_FOR_STRANGER 5
#define MIN_PATIENCE (30 * AODV_MS)
#define MAX_ROUND_TRIP (2 * AODV_SECOND)
#define CHECKS_REMEMBERED 256
#define ACK_EXT_SIZE 6

struct unacknowledged {
    TAILQ_ENTRY(unacknowledged) entry;
    struct timer timer;
    struct neighbor *to;
    uint16_t id;
    unsigned tries;
    aodv_time started;
    bool is_check;
    struct aodv_message msg;
    struct aodv_unreachable unreachable[];
};

void link_init(struct aodv_node *node, struct neighbor *neighbor)
{
    TAILQ_INIT(&neighbor->unacknowledged);
    neighbor->confirmed_at = neighbor->checked_at = neighbor->replied_at = LONG_AGO;
    neighbor->next_ack_id = (uint16_t)node_random(node);
}

static void finish(struct aodv_node *node, struct unacknowledged *sent)
{
    struct neighbor *to = sent->to;

    TAILQ_REMOVE(&to->unacknowledged, sent, entry);
    to->unacknowledged_count--;
    node->unacknowledged_count--;
    if (sent->is_check)
        to->checking = false;
    timer_cancel(&node->timers, &sent->timer);
    free(sent);
}

void link_forget(struct aodv_node *node, struct neighbor *neighbor)
{
    struct unacknowledged *next;

    for (struct unacknowledged *sent = TAILQ_FIRST(&neighbor->unacknowledged); sent; sent = next) {
        next = TAILQ_NEXT(sent, entry);
        finish(node, sent);
    }
}

aodv_time link_patience(const struct aodv_node *node, const struct neighbor *neighbor)
{
    if (neighbor->round_trip == 0)
        return node->params->next_hop_wait;
    return MAX(neighbor->round_trip + 4 * neighbor->round_trip_spread, MIN_PATIENCE);
}

/* RFC 6298's estimator */
static void measure(struct neighbor *neighbor, aodv_time sample)
{
    sample = MAX(sample, 1);
    if (neighbor->round_trip == 0) {
        neighbor->round_trip = sample;
        neighbor->round_trip_spread = sample / 2;
        return;
    }
    neighbor->round_trip_spread +=
        (llabs(sample - neighbor->round_trip) - neighbor->round_trip_spread) / 4;
    neighbor->round_trip += (sample - neighbor->round_trip) / 8;
}

static void give_up(struct aodv_node *node, struct unacknowledged *sent)
{
    const struct aodv_params *params = node->params;
    struct neighbor *to = sent->to;
    bool was_reply = sent->msg.type == AODV_RREP;
    bool was_check = sent->is_check;

    finish(node, sent);
    /* The neighbor may have refused that one message. */
    if (was_reply && to->answers)
        link_check(node, to);
    else if (was_reply)
        neighbor_unanswered(node, to, "no RREP-ACK");
    else if (was_check && to->answers)
        neighbor_unanswered(node, to, "no answer");
    else if (was_check && !to->silence_allowed &&
             node->now - to->heard_at > params->allowed_hello_loss * params->hello_interval)
        neighbor_lose(node, to, "no answer");
}

static unsigned tries_allowed(const struct unacknowledged *sent)
{
    if (!sent->to->answers || sent->to->state != NEIGHBOR_UP)
        return TRIES_FOR_STRANGER;
    /* A neighbor that is still heard is more likely behind a full queue than gone. */
    return sent->to->heard_at > sent->started ? 2 * TRIES : TRIES;
}

static void on_timer(struct aodv_node *node, struct timer *timer);

static void transmit(struct aodv_node *node, struct unacknowledged *sent)
{
    uint8_t ext[ACK_EXT_SIZE] = {(uint8_t)(sent->id >> 8), (uint8_t)sent->id};

    aodv_u32_write(ext + 2, (uint32_t)node->now);
    aodv_ext_set(&sent->msg, EXT_ACK, ext, sizeof ext);
    if (sent->is_check)
        sent->msg.id = ++node->rreq_id;
    sent->tries++;
    timer_set(&node->timers, &sent->timer, node->now + link_patience(node, sent->to), on_timer);
    output_transmit(node, &sent->msg);
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct unacknowledged *sent = CONTAINER_OF(timer, struct unacknowledged, timer);

    if (sent->tries >= tries_allowed(sent)) {
        give_up(node, sent);
        return;
    }
    node->counters.retransmissions++;
    transmit(node, sent);
}

static bool start(struct aodv_node *node, struct neighbor *to, const struct aodv_message *msg,
                  bool is_check)
{
    size_t list_size = msg->unreachable_count * sizeof *msg->unreachable;

    if (!is_check && (node->unacknowledged_count >= MAX_UNACKNOWLEDGED ||
                      to->unacknowledged_count >= MAX_UNACKNOWLEDGED_PER_NEIGHBOR))
        return false;

    struct unacknowledged *sent = malloc(sizeof *sent + list_size);
    if (!sent)
        return false;
    *sent = (struct unacknowledged){
        .to = to, .id = to->next_ack_id++, .started = node->now, .is_check = is_check, .msg = *msg};
    if (list_size)
        sent->msg.unreachable = memcpy(sent->unreachable, msg->unreachable, list_size);
    if (msg->type == AODV_RREP)
        sent->msg.flags |= AODV_RREP_ACK_REQUIRED;
    TAILQ_INSERT_TAIL(&to->unacknowledged, sent, entry);
    to->unacknowledged_count++;
    node->unacknowledged_count++;
    transmit(node, sent);
    return true;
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
        !start(node, to, msg, false))
        output_transmit(node, msg);
}

void link_check(struct aodv_node *node, struct neighbor *neighbor)
{
    if (neighbor->checking || node->now < node->ready_at)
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
    neighbor->checking = start(node, neighbor, &check, true);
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
        neighbor_unanswered(node, neighbor, "link layer failure");
    else
        neighbor_lose(node, neighbor, "link layer failure");
}

static void acknowledged(struct aodv_node *node, struct unacknowledged *sent)
{
    struct neighbor *from = sent->to;
    bool was_check = sent->is_check;

    from->checks += sent->tries;
    from->checks_lost += sent->tries - 1;
    if (from->checks > CHECKS_REMEMBERED) {
        from->checks /= 2;
        from->checks_lost /= 2;
    }
    from->answers |= was_check;
    finish(node, sent);
    neighbor_answered(node, from);
    if (was_check)
        route_learn_neighbor(node, from, node->params->active_route_timeout);
}

static uint16_t ack_id(const uint8_t *ext)
{
    return (uint16_t)(ext[0] << 8 | ext[1]);
}

static void receive_ack(struct aodv_node *node, struct neighbor *from, const uint8_t *ext)
{
    struct unacknowledged *sent;

    if (ext) {
        aodv_time sample = (uint32_t)((uint32_t)node->now - aodv_u32_read(ext + 2));

        /* Even one that comes too late shows that the link works. */
        if (sample <= MAX(MAX_ROUND_TRIP, node->params->next_hop_wait)) {
            measure(from, sample);
            neighbor_answered(node, from);
        }
    }
    TAILQ_FOREACH(sent, &from->unacknowledged, entry) {
        if (ext ? sent->id == ack_id(ext) : sent->msg.type == AODV_RREP) {
            acknowledged(node, sent);
            return;
        }
    }
}

/* Plain AODV answers a link check with a RREP. */
static void receive_check_reply(struct aodv_node *node, struct neighbor *from,
                                const struct aodv_message *msg)
{
    struct unacknowledged *sent;

    if (!from->checking || msg->kind != AODV_KIND_REPLY || !aodv_addr_equal(msg->dest, msg->from) ||
        !node_owns(node, msg->origin))
        return;
    TAILQ_FOREACH(sent, &from->unacknowledged, entry) {
        if (sent->is_check) {
            acknowledged(node, sent);
            return;
        }
    }
}

/* RFC 3561 5.4 */
static void send_ack(struct aodv_node *node, const struct neighbor *to, const uint8_t *ext)
{
    struct aodv_message ack = {
        .to = to->link.addr,
        .interface = to->link.interface,
        .ttl = 1,
        .kind = AODV_KIND_ACK,
        .type = AODV_RREP_ACK,
    };

    if (ext)
        aodv_ext_set(&ack, EXT_ACK, ext, ACK_EXT_SIZE);
    output_transmit(node, &ack);
}

static bool is_repeat(struct neighbor *from, uint16_t id)
{
    for (unsigned i = 0; i < MIN(from->recent_ack_count, RECENT_ACK_IDS); i++)
        if (from->recent_ack_ids[i] == id)
            return true;
    from->recent_ack_ids[from->recent_ack_count++ % RECENT_ACK_IDS] = id;
    return false;
}

static bool is_check(const struct aodv_message *msg)
{
    return msg->type == AODV_RREQ && msg->ttl == 1 && msg->hops == 0 &&
           aodv_addr_equal(msg->dest, msg->to) && aodv_addr_equal(msg->origin, msg->from);
}

bool link_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *ext = aodv_ext_get(msg, EXT_ACK, &size);

    if (size != ACK_EXT_SIZE || !aodv_addr_is_set(msg->to))
        ext = NULL;
    from->answers |= ext != NULL;
    if (msg->kind == AODV_KIND_ACK) {
        receive_ack(node, from, ext);
        return false;
    }
    if (ext || (msg->type == AODV_RREP && msg->kind == AODV_KIND_REPLY &&
                (msg->flags & AODV_RREP_ACK_REQUIRED)))
        send_ack(node, from, ext);
    if (ext)
        return !is_check(msg) && !is_repeat(from, ack_id(ext));
    receive_check_reply(node, from, msg);
    return true;
}
