#include "core/link/ack.h"

#include "core/link/transmit.h"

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
    enum ack_purpose purpose;
    ack_failed_fn *failed;
    struct aodv_message msg;
    struct aodv_unreachable unreachable[];
};

struct ack {
    size_t waiting;
};

void ack_init(struct aodv_node *node, struct neighbor *neighbor)
{
    TAILQ_INIT(&neighbor->unacknowledged);
    neighbor->next_ack_id = (uint16_t)node_random(node);
}

static void finish(struct aodv_node *node, struct unacknowledged *sent)
{
    struct neighbor *to = sent->to;

    TAILQ_REMOVE(&to->unacknowledged, sent, entry);
    to->unacknowledged_count--;
    node->ack->waiting--;
    timer_cancel(&node->timers, &sent->timer);
    free(sent);
}

void ack_forget(struct aodv_node *node, struct neighbor *neighbor)
{
    struct unacknowledged *next;

    for (struct unacknowledged *sent = TAILQ_FIRST(&neighbor->unacknowledged); sent; sent = next) {
        next = TAILQ_NEXT(sent, entry);
        finish(node, sent);
    }
}

static void stop(struct aodv_node *node)
{
    FOR_EACH_NEIGHBOR(neighbor, node)
        ack_forget(node, neighbor);
}

const struct module ack_module = {MODULE_STATE(ack), .stop = stop};

aodv_time ack_patience(const struct aodv_node *node, const struct neighbor *neighbor)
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
    struct neighbor *to = sent->to;
    enum ack_purpose purpose = sent->purpose;
    ack_failed_fn *failed = sent->failed;

    finish(node, sent);
    failed(node, to, purpose);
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
    if (sent->purpose == ACK_CHECK)
        sent->msg.id = node_next_id(node);
    sent->tries++;
    timer_set(&node->timers, &sent->timer, node->now + ack_patience(node, sent->to), on_timer);
    transmit_message(node, &sent->msg);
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

bool ack_send(struct aodv_node *node, struct neighbor *to, const struct aodv_message *msg,
              enum ack_purpose purpose, ack_failed_fn *failed)
{
    size_t list_size = msg->unreachable_count * sizeof *msg->unreachable;

    if (purpose != ACK_CHECK && (node->ack->waiting >= MAX_UNACKNOWLEDGED ||
                                 to->unacknowledged_count >= MAX_UNACKNOWLEDGED_PER_NEIGHBOR))
        return false;

    struct unacknowledged *sent = malloc(sizeof *sent + list_size);
    if (!sent)
        return false;
    *sent = (struct unacknowledged){.to = to,
                                    .id = to->next_ack_id++,
                                    .started = node->now,
                                    .purpose = purpose,
                                    .failed = failed,
                                    .msg = *msg};
    if (list_size)
        sent->msg.unreachable = memcpy(sent->unreachable, msg->unreachable, list_size);
    if (msg->type == AODV_RREP)
        sent->msg.flags |= AODV_RREP_ACK_REQUIRED;
    TAILQ_INSERT_TAIL(&to->unacknowledged, sent, entry);
    to->unacknowledged_count++;
    node->ack->waiting++;
    transmit(node, sent);
    return true;
}

static enum ack_purpose acknowledged(struct aodv_node *node, struct unacknowledged *sent)
{
    struct neighbor *from = sent->to;
    enum ack_purpose purpose = sent->purpose;

    from->checks += sent->tries;
    from->checks_lost += sent->tries - 1;
    if (from->checks > CHECKS_REMEMBERED) {
        from->checks /= 2;
        from->checks_lost /= 2;
    }
    finish(node, sent);
    return purpose;
}

bool ack_settle(struct aodv_node *node, struct neighbor *from, enum ack_purpose purpose)
{
    struct unacknowledged *sent;

    TAILQ_FOREACH(sent, &from->unacknowledged, entry)
        if (sent->purpose == purpose)
            return acknowledged(node, sent);
    return false;
}

static const uint8_t *extension_of(const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *ext = aodv_ext_get(msg, EXT_ACK, &size);

    return size == ACK_EXT_SIZE && aodv_addr_is_set(msg->to) ? ext : NULL;
}

bool ack_has_id(const struct aodv_message *msg)
{
    return extension_of(msg);
}

static uint16_t ack_id(const uint8_t *ext)
{
    return (uint16_t)(ext[0] << 8 | ext[1]);
}

enum ack_purpose ack_receive(struct aodv_node *node, struct neighbor *from,
                             const struct aodv_message *ack, bool *timely)
{
    const uint8_t *ext = extension_of(ack);
    struct unacknowledged *sent;

    *timely = false;
    if (!ext)
        return ack_settle(node, from, ACK_REPLY) ? ACK_REPLY : ACK_NONE;

    aodv_time sample = (uint32_t)((uint32_t)node->now - aodv_u32_read(ext + 2));
    *timely = sample <= MAX(MAX_ROUND_TRIP, node->params->next_hop_wait);
    if (*timely)
        measure(from, sample);
    TAILQ_FOREACH(sent, &from->unacknowledged, entry)
        if (sent->id == ack_id(ext))
            return acknowledged(node, sent);
    return ACK_NONE;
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
    transmit_message(node, &ack);
}

static bool is_repeat(struct neighbor *from, uint16_t id)
{
    for (unsigned i = 0; i < MIN(from->recent_ack_count, RECENT_ACK_IDS); i++)
        if (from->recent_ack_ids[i] == id)
            return true;
    from->recent_ack_ids[from->recent_ack_count++ % RECENT_ACK_IDS] = id;
    return false;
}

bool ack_answer(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg,
                bool may_repeat)
{
    const uint8_t *ext = extension_of(msg);

    if (ext || (msg->type == AODV_RREP && msg->kind == AODV_KIND_REPLY &&
                (msg->flags & AODV_RREP_ACK_REQUIRED)))
        send_ack(node, from, ext);
    return !ext || may_repeat || !is_repeat(from, ack_id(ext));
}
