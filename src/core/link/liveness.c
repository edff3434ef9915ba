#include "core/link/liveness.h"

#include "core/hooks/event_queue.h"
#include "core/link/ack.h"
#include "core/link/cost.h"
#include "core/link/radio.h"
#include "core/link/transmit.h"
#include "core/tables/findings.h"
#include "core/tables/reboot.h"
#include "core/tables/routes.h"
#include "core/tables/trust.h"

#define MORE_TRIES_TO_LOSE 3
#define GONE_MEMORY (AODV_SECOND * 3600 * 24)

void link_set_up(struct aodv_node *node, struct neighbor *neighbor)
{
    if (neighbor->state == NEIGHBOR_UP)
        return;
    neighbor->state = NEIGHBOR_UP;
    finding_withdraw(node, AODV_FINDING_GONE, neighbor->link.addr);
    event_report(
        node, &(struct aodv_event){.type = AODV_EVENT_NEIGHBOR_UP, .subject = neighbor->link.addr});
}

/* RFC 3561 6.11 (i) */
void link_lose(struct aodv_node *node, struct neighbor *neighbor, const char *why)
{
    if (neighbor->state != NEIGHBOR_UP)
        return;
    if (neighbor_carries_data(node, neighbor))
        node_notice(node, "lost the link to %s, which carried data: %s",
                    AODV_ADDR_TEXT(neighbor->link.addr), why);
    finding_note(node, &(struct aodv_finding){AODV_FINDING_GONE, neighbor->link.addr, GONE_MEMORY},
                 NULL, why);
    neighbor->state = NEIGHBOR_LOST;
    neighbor->silence_allowed = 0;
    neighbor->confirmed_at = LONG_AGO;
    neighbor->unproven_since = 0;
    neighbor->checking = neighbor->suspect = false;
    neighbor->misses = neighbor->failures = 0;
    timer_cancel(&node->timers, &neighbor->check_timer);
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

/* Silence */

static void suspect(struct aodv_node *node, struct neighbor *neighbor)
{
    if (!neighbor->suspect) {
        node->counters.links_suspected++;
        event_queue_add(node, &(struct aodv_event){.type = AODV_EVENT_NEIGHBOR_SUSPECT,
                                                   .subject = neighbor->link.addr});
    }
    neighbor->suspect = true;
    node->listeners->link_troubled(node, neighbor);
}

static void note_miss(struct aodv_node *node, struct neighbor *to, struct ack_miss miss)
{
    /* A neighbor that is still heard is more likely behind a full queue than gone. */
    unsigned limit = pace_tries_to_suspect(node, to) * (to->heard_at > miss.since ? 2 : 1);

    if (to->misses++ == 0)
        to->missed_since = node->now;
    if (node->now - miss.since < AODV_LONGEST_STALL && !radio_delivers(node, to) &&
        node_interface(node, to->link.interface)->probes)
        node->host.probe_link(node->user, to->link);
    if (to->misses >= limit + MORE_TRIES_TO_LOSE &&
        node->now - to->missed_since >= pace_longest_silence(node, to))
        link_unanswered(node, to, "no answer");
    else if (to->misses >= limit || to->suspect)
        suspect(node, to);
}

/* It takes seconds to tell a one-way link from a stalled daemon. Meanwhile routes prefer others. */
static void note_unproven(struct neighbor *to, struct ack_miss miss)
{
    if (to->confirmed_at == LONG_AGO && !to->unproven_since &&
        (to->answers || miss.purpose == ACK_REPLY))
        to->unproven_since = miss.since;
}

static void schedule_check(struct aodv_node *node, struct neighbor *neighbor);

static void on_check_missed(struct aodv_node *node, struct neighbor *to, struct ack_miss miss)
{
    const struct aodv_params *params = node->params;

    to->retried = true;
    to->checking = !miss.final;
    if (to->state != NEIGHBOR_UP)
        return;
    note_unproven(to, miss);
    if (to->answers)
        note_miss(node, to, miss);
    /* Some implementations may never answer one. Then their HELLOs must do. */
    else if (miss.final && !to->silence_allowed &&
             node->now - to->heard_at > params->allowed_hello_loss * params->hello_interval)
        link_lose(node, to, "no answer");
    else if (miss.final)
        schedule_check(node, to);
}

/* The neighbor may have refused that one message, so a check decides if it can. */
static void on_message_missed(struct aodv_node *node, struct neighbor *to, struct ack_miss miss)
{
    if (to->state != NEIGHBOR_UP)
        return;
    note_unproven(to, miss);
    if (to->answers && miss.tries >= 2 && to->confirmed_at <= miss.since)
        link_check(node, to);
    else if (!to->answers && miss.purpose == ACK_REPLY && miss.final)
        link_unanswered(node, to, "no RREP-ACK");
    else if (!to->answers && miss.purpose == ACK_REPLY)
        note_miss(node, to, miss);
}

void link_failed(struct aodv_node *node, struct neighbor *neighbor)
{
    if (node->now - neighbor->replied_at < AODV_LONGEST_STALL)
        link_unanswered(node, neighbor, "link layer failure");
    else
        link_lose(node, neighbor, "link layer failure");
}

/* Sending */

void link_send(struct aodv_node *node, struct neighbor *to, struct aodv_message *msg)
{
    msg->interface = to->link.interface;
    if (msg->type == AODV_RREP)
        to->replied_at = node->now;
    if (!msg->reliable || !node->params->reply_ack || !ack_send(node, to, msg, on_message_missed))
        transmit_message(node, msg);
}

/* A broadcast check that asks for no answer. It is there to be counted. */
static void send_beacon(struct aodv_node *node, struct aodv_message check)
{
    check.type = MSG_LINK_CHECK;
    check.kind = AODV_KIND_OTHER;
    check.flags = 0;
    check.to = ADDR_NONE;
    check.id = node_next_id(node);
    transmit_message(node, &check);
}

void link_check(struct aodv_node *node, struct neighbor *neighbor)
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

    for (unsigned count = pace_extra_beacons(node, neighbor); count > 0; count--)
        send_beacon(node, check);

    enum check_form form = pace_begin_check(node, neighbor);
    neighbor->checked_at = node->now;
    neighbor->retried = false;
    neighbor->checking = ack_send_check(node, neighbor, &check, form, on_check_missed);
}

static void on_check_timer(struct aodv_node *node, struct timer *timer)
{
    struct neighbor *neighbor = CONTAINER_OF(timer, struct neighbor, check_timer);

    if (pace_next_check(node, neighbor) > node->now)
        schedule_check(node, neighbor);
    else if (neighbor_is_next_hop(neighbor))
        link_check(node, neighbor);
}

static void schedule_check(struct aodv_node *node, struct neighbor *neighbor)
{
    aodv_time due = pace_next_check(node, neighbor);

    if (due != AODV_NEVER && !neighbor->checking)
        timer_hasten(&node->timers, &neighbor->check_timer, MAX(due, node->now), on_check_timer);
}

void link_used(struct aodv_node *node, struct neighbor *neighbor, uint64_t packets)
{
    pace_note_data(node, neighbor, packets);
    schedule_check(node, neighbor);
}

/* Signs of life */

void link_alive(struct aodv_node *node, struct neighbor *neighbor)
{
    (void)node;
    if (neighbor->refused)
        return;
    neighbor->misses = neighbor->failures = 0;
    neighbor->suspect = false;
    neighbor->unproven_since = 0;
}

void link_note_refusal(struct aodv_node *node, const struct aodv_message *msg)
{
    struct neighbor *from = neighbor_find(node, (struct aodv_next_hop){msg->from, msg->interface});

    if (from && from->checking && msg->kind == AODV_KIND_ACK)
        from->refused = true;
}

void link_answered(struct aodv_node *node, struct neighbor *neighbor)
{
    neighbor->confirmed_at = node->now;
    neighbor->refused = false;
    neighbor->one_way_retries = 0;
    link_alive(node, neighbor);
    link_set_up(node, neighbor);
}

static void tell_host(struct aodv_node *node, const struct neighbor *neighbor)
{
    if (node->host.link_checked)
        node->host.link_checked(node->user, neighbor->link);
}

void link_checked_us(struct aodv_node *node, struct neighbor *neighbor)
{
    neighbor->checked_us_at = node->now;
    if (neighbor->confirmed_at == node->now)
        tell_host(node, neighbor);
}

void link_check_answered(struct aodv_node *node, struct neighbor *neighbor)
{
    neighbor->checking = false;
    neighbor->answers = true;
    link_answered(node, neighbor);
    tell_host(node, neighbor);

    struct neighbor *rival = pace_rival(node, neighbor);
    if (pace_wants_search(node, neighbor))
        node->listeners->link_troubled(node, neighbor);
    else if (rival)
        link_check(node, rival);
    schedule_check(node, neighbor);
}

void link_note_radio(struct aodv_node *node, struct neighbor *neighbor,
                     const struct aodv_link_report *report)
{
    neighbor->radio.reports = true;
    if (report->failed > 0)
        neighbor->radio.failed_at = node->now;
    if (neighbor->state != NEIGHBOR_UP)
        return;
    cost_note_radio(node, neighbor, report);
    /* The radio delivers the tries of a check too, even to a daemon that has died. */
    if (report->delivered > 0 &&
        (!neighbor->checking || node->now - neighbor->checked_at < AODV_LONGEST_STALL)) {
        neighbor->radio.delivered_at = node->now;
        link_alive(node, neighbor);
    }
    if (report->delivered == 0)
        neighbor->failures += MIN(report->failed, UINT8_MAX);
    /* Such a link is not kept as a suspect: each frame for it holds up all of the node's others. */
    if (neighbor->failures >= pace_failures_to_lose(node, neighbor))
        link_failed(node, neighbor);
    else if (report->failed > 0 &&
             (neighbor_carries_data(node, neighbor) || neighbor->acks.waiting_count > 0))
        link_check(node, neighbor);
}
