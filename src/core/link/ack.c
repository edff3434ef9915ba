#include "core/link/ack.h"

#include "core/link/cost.h"
#include "core/link/radio.h"
#include "core/link/round_trip.h"
#include "core/link/transmit.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"

#include <stdlib.h>
#include <string.h>

#define ACK_EXT_SIZE 6
/* The timestamp's low bits number the try, so its echo says which tries were lost before it. */
#define TRY_MASK 0x1f
/* An older echo shows nothing about the link now. */
#define OLDEST_ECHO (30 * AODV_SECOND)
#define TRIES_FOR_STRANGER 6
#define TRIES_FOR_LOST 2
/* A frame can also vanish from a queue, which the radio does not count. So a message is repeated
 * after this long in any case, and the next wait is four times as long. */
#define RADIO_PATIENCE (300 * AODV_MS)
#define UNICASTS_REMEMBERED 256
/* In the flags of MSG_LINK_CHECK */
#define FLAG_SURVEY 0x80

struct unacknowledged {
    TAILQ_ENTRY(unacknowledged) entry;
    struct timer timer;
    struct neighbor *to;
    uint16_t id;
    enum ack_purpose purpose;
    enum check_form form;
    ack_missed_fn *missed;
    unsigned tries;
    unsigned ignored; /* those that it left unanswered after it had answered something else */
    unsigned queued;  /* those sent while its kernel answered and its daemon did not */
    aodv_time started, tried_at;
    size_t first_size; /* on the wire */
    struct aodv_message msg;
    struct aodv_unreachable unreachable[];
};

struct ack {
    size_t waiting;
};

void ack_init(struct aodv_node *node, struct neighbor *neighbor)
{
    neighbor->acks.next_id = (uint16_t)node_random(node);
}

static void finish(struct aodv_node *node, struct unacknowledged *sent)
{
    TAILQ_REMOVE(&sent->to->acks.waiting, sent, entry);
    sent->to->acks.waiting_count--;
    node->ack->waiting--;
    timer_cancel(&node->timers, &sent->timer);
    free(sent);
}

void ack_forget(struct aodv_node *node, struct neighbor *neighbor)
{
    struct unacknowledged *next;

    for (struct unacknowledged *sent = TAILQ_FIRST(&neighbor->acks.waiting); sent; sent = next) {
        next = TAILQ_NEXT(sent, entry);
        finish(node, sent);
    }
}

aodv_time ack_longest_wait(const struct aodv_node *node, const struct neighbor *neighbor)
{
    const struct unacknowledged *oldest = TAILQ_FIRST(&neighbor->acks.waiting);

    return oldest ? node->now - oldest->started : 0;
}

static void stop(struct aodv_node *node)
{
    FOR_EACH_NEIGHBOR(neighbor, node)
        ack_forget(node, neighbor);
}

const struct module ack_module = {MODULE_STATE(ack), .stop = stop};

/* Sending */

static bool is_broadcast(enum check_form form)
{
    return form == CHECK_BROADCAST || form == CHECK_SURVEY;
}

static void dress_check(struct aodv_node *node, const struct unacknowledged *sent,
                        struct aodv_message *check)
{
    static const uint8_t padding[PADDING_SIZE];
    enum check_form form = sent->tries == 0 ? sent->form : CHECK_PLAIN;
    struct link_report report = cost_report(node, sent->to);

    check->id = node_next_id(node);
    report.confirms =
        sent->tries == 0 && sent->to->state == NEIGHBOR_UP && sent->to->confirmed_at > LONG_AGO;
    link_report_write(check, &report);
    if (form == CHECK_PADDED)
        aodv_nested_set(check, NESTED_PADDING, padding, sizeof padding);
    if (is_broadcast(form)) {
        check->type = MSG_LINK_CHECK;
        check->kind = AODV_KIND_OTHER;
        check->flags = form == CHECK_SURVEY ? FLAG_SURVEY : 0;
        check->to = ADDR_NONE;
    }
}

static void on_timer(struct aodv_node *node, struct timer *timer);

static void wait_for_answer(struct aodv_node *node, struct unacknowledged *sent)
{
    timer_set(&node->timers, &sent->timer,
              node->now + pace_next_wait(node, sent->to, node->now - sent->started), on_timer);
}

static void send_try(struct aodv_node *node, struct unacknowledged *sent)
{
    struct aodv_message msg = sent->msg;
    aodv_time waited = node->now - sent->started;
    uint8_t ext[ACK_EXT_SIZE] = {(uint8_t)(sent->id >> 8), (uint8_t)sent->id};

    aodv_u32_write(ext + 2,
                   ((uint32_t)node->now & ~(uint32_t)TRY_MASK) | MIN(sent->tries, TRY_MASK));
    aodv_ext_set(&msg, EXT_ACK, ext, sizeof ext);
    if (sent->purpose == ACK_CHECK)
        dress_check(node, sent, &msg);
    /* The neighbor may have rebooted since the first try: see tables/reboot.h. */
    else if (waited > node->params->node_traversal_time &&
             (msg.kind == AODV_KIND_REQUEST || msg.kind == AODV_KIND_REPLY))
        message_set_waited(&msg, message_waited(&msg) + waited);
    sent->tried_at = node->now;
    wait_for_answer(node, sent);
    radio_watch(node, sent->to);

    size_t size = transmit_message(node, &msg);
    if (sent->tries++ == 0)
        sent->first_size = size;
}

/* Whether the link still works is for a check to find out. Other messages only outlast a stall. */
static bool is_hopeless(const struct aodv_node *node, const struct unacknowledged *sent)
{
    if (sent->to->state != NEIGHBOR_UP)
        return sent->tries >= TRIES_FOR_LOST;
    if (sent->purpose != ACK_CHECK && radio_is_sound_since(sent->to, sent->tried_at) &&
        node->now - sent->started >= AODV_LONGEST_STALL)
        return true;
    if (!sent->to->answers)
        return sent->tries >= TRIES_FOR_STRANGER;
    return sent->purpose != ACK_CHECK &&
           sent->tries + sent->queued >= 2 * pace_tries_to_suspect(node, sent->to) &&
           (node->now - sent->started >= AODV_LONGEST_STALL ||
            sent->ignored >= pace_tries_to_suspect(node, sent->to));
}

static bool seems_stalled(const struct neighbor *neighbor)
{
    return neighbor->state == NEIGHBOR_UP && neighbor->checking && neighbor->retried &&
           neighbor->misses == 0;
}

/* A stalled daemon will find copies in its socket, and one that ignores this node would ignore
 * more. */
static bool awaits_daemon(const struct aodv_node *node, const struct unacknowledged *sent)
{
    return seems_stalled(sent->to) && node->now - sent->started < AODV_LONGEST_STALL &&
           sent->queued + 1 >= pace_tries_to_suspect(node, sent->to);
}

/* A link that has not been timed yet may be a slow channel, which repeats of all its messages
 * would jam. So the oldest alone finds out, beside a link check. */
static bool awaits_turn(const struct unacknowledged *sent)
{
    return sent->to->times.round_trip == 0 && sent->to->answers && sent->purpose != ACK_CHECK &&
           sent != TAILQ_FIRST(&sent->to->acks.waiting);
}

/* Until then its silence is no miss either: see link/radio.h. */
static bool awaits_radio(const struct aodv_node *node, const struct unacknowledged *sent)
{
    return radio_is_sound_since(sent->to, sent->tried_at) &&
           node->now - sent->started < AODV_LONGEST_STALL &&
           node->now - sent->tried_at < MAX(RADIO_PATIENCE, 4 * (sent->tried_at - sent->started));
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct unacknowledged *sent = CONTAINER_OF(timer, struct unacknowledged, timer);

    if (awaits_radio(node, sent)) {
        wait_for_answer(node, sent);
        return;
    }
    sent->ignored += sent->to->confirmed_at > sent->started && !sent->to->checking;

    struct ack_miss miss = {sent->purpose, sent->started, sent->tries, is_hopeless(node, sent)};
    struct neighbor *to = sent->to;
    ack_missed_fn *missed = sent->missed;

    if (miss.final) {
        finish(node, sent);
    } else if (awaits_daemon(node, sent) || awaits_turn(sent)) {
        wait_for_answer(node, sent);
    } else {
        sent->queued += seems_stalled(to);
        node->counters.retransmissions++;
        send_try(node, sent);
    }
    missed(node, to, miss);
}

static bool begin(struct aodv_node *node, const struct aodv_message *msg,
                  const struct unacknowledged *head)
{
    struct neighbor *to = head->to;
    size_t list_size = msg->unreachable_count * sizeof *msg->unreachable;
    struct unacknowledged *sent = malloc(sizeof *sent + list_size);

    if (!sent)
        return false;
    *sent = *head;
    sent->id = to->acks.next_id++;
    sent->started = node->now;
    sent->msg = *msg;
    if (list_size)
        sent->msg.unreachable = memcpy(sent->unreachable, msg->unreachable, list_size);
    if (msg->type == AODV_RREP)
        sent->msg.flags |= AODV_RREP_ACK_REQUIRED;
    TAILQ_INSERT_TAIL(&to->acks.waiting, sent, entry);
    to->acks.waiting_count++;
    node->ack->waiting++;
    send_try(node, sent);
    return true;
}

bool ack_send(struct aodv_node *node, struct neighbor *to, const struct aodv_message *msg,
              ack_missed_fn *missed)
{
    enum ack_purpose purpose = msg->type == AODV_RREP ? ACK_REPLY : ACK_OTHER;

    return node->ack->waiting < MAX_UNACKNOWLEDGED &&
           to->acks.waiting_count < MAX_UNACKNOWLEDGED_PER_NEIGHBOR &&
           begin(node, msg,
                 &(struct unacknowledged){.to = to, .purpose = purpose, .missed = missed});
}

bool ack_send_check(struct aodv_node *node, struct neighbor *to, const struct aodv_message *check,
                    enum check_form form, ack_missed_fn *missed)
{
    return begin(
        node, check,
        &(struct unacknowledged){.to = to, .purpose = ACK_CHECK, .form = form, .missed = missed});
}

/* Taking acknowledgments */

/* Frames keep their order on a link, so the tries before the one that is answered were lost. */
static enum ack_purpose acknowledged(struct aodv_node *node, struct unacknowledged *sent,
                                     unsigned try)
{
    struct neighbor *from = sent->to;
    struct link_acks *acks = &from->acks;
    enum ack_purpose purpose = sent->purpose;

    if (try > 0 || !is_broadcast(sent->form)) {
        unsigned lost = try - is_broadcast(sent->form);

        acks->sent += lost + 1;
        acks->lost += lost;
        if (acks->sent > UNICASTS_REMEMBERED) {
            acks->sent /= 2;
            acks->lost /= 2;
        }
        cost_note_exchanges(node, from, lost, true);
    }
    finish(node, sent);
    return purpose;
}

static enum exchange_kind kind_of(const struct unacknowledged *sent)
{
    if (sent->purpose != ACK_CHECK)
        return EXCHANGE_MESSAGE;
    return sent->form == CHECK_PADDED ? EXCHANGE_PADDED : EXCHANGE_CHECK;
}

/* A plain node's answer does not say which try it is for, so only a first one can be timed. */
bool ack_settle(struct aodv_node *node, struct neighbor *from, enum ack_purpose purpose)
{
    struct unacknowledged *sent;

    TAILQ_FOREACH(sent, &from->acks.waiting, entry) {
        if (sent->purpose != purpose)
            continue;
        if (sent->tries == 1)
            round_trip_note(node, from, node->now - sent->started, sent->first_size, kind_of(sent));
        return acknowledged(node, sent, from->times.round_trip ? sent->tries - 1 : 0);
    }
    return false;
}

static const uint8_t *extension_of(const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *ext = aodv_ext_get(msg, EXT_ACK, &size);

    return size == ACK_EXT_SIZE ? ext : NULL;
}

static uint16_t id_in(const uint8_t *ext)
{
    return (uint16_t)(ext[0] << 8 | ext[1]);
}

static struct unacknowledged *find(const struct neighbor *neighbor, uint16_t id)
{
    struct unacknowledged *sent;

    TAILQ_FOREACH(sent, &neighbor->acks.waiting, entry)
        if (sent->id == id)
            break;
    return sent;
}

enum ack_purpose ack_receive(struct aodv_node *node, struct neighbor *from,
                             const struct aodv_message *ack)
{
    if (!ack_has_id(node, ack))
        return ack_settle(node, from, ACK_REPLY) ? ACK_REPLY : ACK_NONE;

    const uint8_t *ext = extension_of(ack);
    uint32_t stamp = aodv_u32_read(ext + 2);
    aodv_time took = (uint32_t)((uint32_t)node->now - (stamp & ~(uint32_t)TRY_MASK));
    struct unacknowledged *sent = find(from, id_in(ext));
    bool is_timed = sent && (stamp & TRY_MASK) == 0 && !is_broadcast(sent->form);

    if (took > OLDEST_ECHO)
        return ACK_NONE;
    /* Of a survey only the answer is at hand, and the two are much the same size. */
    if (node->now - took >= timing_stalled_until(node))
        round_trip_note(node, from, took, is_timed ? sent->first_size : 2 * ack->extensions_size,
                        is_timed ? kind_of(sent) : EXCHANGE_OTHER);
    cost_update(node, from);
    return sent ? acknowledged(node, sent, MIN(stamp & TRY_MASK, sent->tries - 1)) : ACK_OTHER;
}

/* Giving acknowledgments */

bool ack_has_id(const struct aodv_node *node, const struct aodv_message *msg)
{
    bool for_this_node = msg->type == MSG_LINK_CHECK
                             ? (msg->flags & FLAG_SURVEY) || node_owns(node, msg->dest)
                             : aodv_addr_is_set(msg->to);

    return for_this_node && extension_of(msg);
}

/* RFC 3561 5.4 */
void ack_answer(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg)
{
    struct link_report report;
    struct aodv_message ack = {
        .to = from->link.addr,
        .interface = from->link.interface,
        .ttl = 1,
        .kind = AODV_KIND_ACK,
        .type = AODV_RREP_ACK,
    };

    if (ack_has_id(node, msg))
        aodv_ext_set(&ack, EXT_ACK, extension_of(msg), ACK_EXT_SIZE);
    else if (msg->type != AODV_RREP || msg->kind != AODV_KIND_REPLY ||
             !(msg->flags & AODV_RREP_ACK_REQUIRED))
        return;
    if (link_report_read(msg, &report)) {
        report = cost_report(node, from);
        link_report_write(&ack, &report);
    }
    transmit_message(node, &ack);
}

bool ack_is_repeat(struct neighbor *from, const struct aodv_message *msg)
{
    struct link_acks *acks = &from->acks;
    uint16_t id = id_in(extension_of(msg));

    for (unsigned i = 0; i < MIN(acks->recent_count, RECENT_ACK_IDS); i++)
        if (acks->recent_ids[i] == id)
            return true;
    acks->recent_ids[acks->recent_count++ % RECENT_ACK_IDS] = id;
    return false;
}
