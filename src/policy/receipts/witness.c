/*
 * A relay's or destination's part in an audit. It passes the audit on, and puts its own entry
 * before the report that comes back. If none comes, it reports alone, so the source learns how far
 * the audit got. A setup is an audit whose complete report sets the pins, from the far end back.
 */
#include "policy/receipts/receipts.h"

#include "wire/numbers.h"

#define MAX_MARKS 512
#define LONGEST_WAIT MINUTE
/* Audits and reports go unacknowledged over a link that so many exchanges show to be clean, and
 * over a slow one or 802.11 until it loses a frame. */
#define NEGLIGIBLE_LOSS 0.01
#define EXCHANGES_TO_KNOW 16
#define MAX_HELD_PATHS 1024
/* So that one source cannot use up the pins of all. */
#define MAX_PINS_OF_ONE 128

/* An audit that has passed. */
struct mark {
    struct mark_key {
        struct flow_key flow;
        /* An audit goes on under an ID of this node's own. Else an insider could send another under
         * the source's ID, and the next hop would answer that one. A setup keeps its ID, which is
         * signed. */
        uint32_t id;
    } key;
    uint32_t previous_id;
    struct aodv_addr previous, next;
    unsigned position; /* 1 at the source's next hop */
    bool is_setup;
    uint64_t digest;
    aodv_time due, forget_at;
    size_t reported; /* the size of the last report, which a late one may better */
    struct audit audit;
};

/* A flow that this node has been asked to pin. */
struct held_path {
    struct flow_key flow;
    uint32_t newest_setup, newest_search;
    bool pinned;
    struct mark setup; /* that pinned it; a break is reported as a late answer to this */
};

bool witness_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    if (!state->marks)
        state->started_at = aodv_now(ctx);
    return ENSURE_TABLE(ctx, state->marks, struct mark, key, MAX_MARKS) &&
           ENSURE_TABLE(ctx, state->held_paths, struct held_path, flow, MAX_HELD_PATHS);
}

/* A relay can cut a packet's TTL so that it dies further on. So one with too little left counts as
 * harmed already. */
static void find_packets(struct aodv_context *ctx, const struct mark *mark, const uint8_t *secret,
                         struct entry *entry, uint64_t fingerprints[MAX_PRINTS])
{
    const struct audit *audit = &mark->audit;
    bool is_end = entry->flags & ENTRY_END;
    uint8_t maybe[(UINT8_MAX + 1) / 8] = {0};
    uint64_t arrived = 0;
    size_t count;
    const struct aodv_sample *samples =
        aodv_flow_samples(ctx, audit->flow.source, audit->flow.dest, &count);

    for (size_t i = 0; i < audit->print_count; i++)
        setbit(maybe, (uint8_t)audit->prints[i]);
    for (size_t at = 0; at < count; at++) {
        uint32_t print = print_of(secret, audit->nonce, samples[at].fingerprint);
        bool sent = samples[at].flags & AODV_SAMPLE_SENT;

        if (isclr(maybe, (uint8_t)print) ||
            (!is_end && samples[at].ttl + mark->position < LEAST_TTL + (unsigned)!sent))
            continue;
        for (size_t i = 0; i < audit->print_count; i++) {
            if (audit->prints[i] != print)
                continue;
            *(sent != is_end ? &entry->has : &arrived) |= UINT64_C(1) << i;
            fingerprints[i] = samples[at].fingerprint;
        }
    }
    if (!is_end && (arrived & ~entry->has))
        entry->flags |= ENTRY_DROPPED;
}

bool needs_ack(struct aodv_context *ctx, const struct audit *audit, struct aodv_addr neighbor)
{
    const struct aodv_neighbor *link = aodv_neighbor(ctx, neighbor);

    return (audit->flags & AUDIT_INSISTENT) || !link || link->loss > NEGLIGIBLE_LOSS ||
           (link->checks < EXCHANGES_TO_KNOW && link->thrift <= SCARCE && !link->retries);
}

/* `body` has what came from further on. */
static void report(struct aodv_context *ctx, const struct mark *mark, struct body *body,
                   uint8_t entry_flags, uint8_t flags)
{
    const struct state *state = aodv_state(ctx);
    const struct audit *audit = &mark->audit;
    const struct aodv_neighbor *link = aodv_neighbor(ctx, mark->next);
    bool is_end = entry_flags & ENTRY_END, is_silent = !is_end && (!link || link->silent);
    struct entry entry = {entry_flags | (is_silent ? ENTRY_SILENT : 0), mark->next,
                          link ? link->loss : 0};
    struct mac_input input = {{0}, mark->digest, mark->position, mark->previous};
    uint8_t credential[AODV_MAX_CREDENTIAL], secret[AODV_KEY_SIZE];
    struct aodv_message msg = {.to = mark->previous,
                               .ttl = 1,
                               .reliable = needs_ack(ctx, audit, mark->previous),
                               .type = MSG_REPORT,
                               .flags = flags,
                               .id = mark->previous_id,
                               .dest = audit->flow.dest,
                               .origin = audit->flow.source};

    if (!aodv_self(ctx)->takes_samples || aodv_now(ctx) - state->started_at < audit->age)
        entry.flags |= ENTRY_BLIND;
    if (audit->print_count > 0)
        find_packets(ctx, mark, NULL, &entry, input.fingerprints);
    if (is_end && audit->introduce) {
        aodv_take_credential(ctx, audit->credential, audit->credential_size);
        entry.credential = credential;
        entry.credential_size = aodv_credential(ctx, credential);
    }
    /* With no key the MAC is wrong, and the source then introduces itself. */
    if (aodv_shared_key(ctx, audit->asker, audit->flow.source, input.key) &&
        aodv_owns(ctx, audit->flow.dest)) {
        sampling_secret(input.key, secret);
        aodv_flow_secret(ctx, audit->flow.source, audit->flow.dest, secret);
        find_packets(ctx, mark, secret, &entry, input.fingerprints);
    }
    entry_prepend(body, &entry, audit, &input);
    body_write(body, &msg);
    aodv_send(ctx, &msg, NULL);
}

static void report_alone(struct aodv_context *ctx, const struct mark *mark, uint8_t entry_flags,
                         uint8_t flags)
{
    report(ctx, mark, &(struct body){.size = 0}, entry_flags, flags);
}

/* Whether an audit that names its path has come the way that it says, and may go on. */
static bool is_on_its_path(struct aodv_context *ctx, const struct mark *mark)
{
    const struct audit *audit = &mark->audit;
    unsigned position = mark->position;

    return position <= audit->path.length && aodv_owns(ctx, audit->path.hops[position - 1]) &&
           (position > 1
                ? aodv_addr_equal(audit->path.hops[position - 2], mark->previous)
                : !aodv_keys_required(ctx) || aodv_addr_equal(audit->asker, mark->previous)) &&
           search_vouches_for(ctx, audit, position);
}

static bool has_room_for_pin(struct aodv_context *ctx, const struct audit *audit)
{
    struct state *state = aodv_state(ctx);
    size_t its = 0;

    AODV_TABLE_FOREACH(struct held_path, held, state->held_paths)
        its += held->pinned &&
               aodv_addr_equal(answerable_for(ctx, held->flow.source),
                               answerable_for(ctx, audit->flow.source)) &&
               aodv_addr_is_set(aodv_pinned(ctx, held->flow.source, held->flow.dest));
    return its < MAX_PINS_OF_ONE ||
           aodv_addr_is_set(aodv_pinned(ctx, audit->flow.source, audit->flow.dest));
}

/* An insider may keep an earlier setup back, and send it on when the flow has moved. */
static bool accepts_setup(struct aodv_context *ctx, const struct audit *audit, uint32_t id)
{
    struct state *state = aodv_state(ctx);
    struct held_path *held = aodv_table_put(state->held_paths, &audit->flow);

    if (!held ||
        (held->newest_search == audit->search && aodv_seq_ahead(id, held->newest_setup) <= 0))
        return false;
    held->newest_search = audit->search;
    held->newest_setup = id;
    aodv_wake(ctx, aodv_now(ctx) + MINUTE);
    return has_room_for_pin(ctx, audit);
}

static struct aodv_addr next_hop_for(struct aodv_context *ctx, const struct mark *mark)
{
    const struct audit *audit = &mark->audit;
    struct aodv_addr pinned = aodv_pinned(ctx, audit->flow.source, audit->flow.dest);
    const struct aodv_route *route = aodv_route(ctx, audit->flow.dest);

    if (audit->path.length > 0)
        return mark->position < audit->path.length ? audit->path.hops[mark->position] : NO_ADDRESS;
    if (aodv_addr_is_set(pinned) || (audit->flags & AUDIT_PINNED))
        return pinned;
    return route && route->valid ? route->next_hop : NO_ADDRESS;
}

static void pass_on(struct aodv_context *ctx, const struct mark *mark,
                    const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    aodv_time wait = MIN(mark->audit.wait, LONGEST_WAIT);
    struct aodv_message next;

    /* An audit is written anew, so that no padding in it can leave too little room for the seals.
     */
    if (mark->is_setup) {
        aodv_relay(&next, msg);
    } else {
        aodv_compose(ctx, &next, MSG_AUDIT);
        audit_write(&mark->audit, &next);
        next.hops = msg->hops + 1;
    }

    struct mark_key key = {mark->audit.flow, next.id};
    struct mark *kept = aodv_table_put(state->marks, &key);
    if (!kept)
        return;
    *kept = *mark;
    kept->key = key;
    /* Each hop waits less than the one before it, so that as a rule only one has to report alone.
     */
    kept->due = aodv_now(ctx) + wait * (MAX_PATH - mark->position) / MAX_PATH;
    kept->forget_at = aodv_now(ctx) + 2 * wait + AODV_LONGEST_STALL;
    aodv_wake(ctx, kept->due);
    next.to = mark->next;
    next.reliable = needs_ack(ctx, &mark->audit, mark->next);
    next.ttl = 1;
    aodv_send(ctx, &next, mark->is_setup ? msg : NULL);
}

void witness_take_audit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct mark mark = {.previous_id = msg->id,
                        .previous = msg->from,
                        .position = msg->hops + 1U,
                        .is_setup = msg->type == MSG_PATH_SETUP,
                        .digest = audit_digest(msg)};
    const struct audit *audit = &mark.audit;
    size_t longest = longest_path(aodv_self(ctx)->mesh);

    if (!aodv_addr_is_set(msg->to) || mark.position > longest ||
        !audit_read(&mark.audit, aodv_self(ctx)->mesh, msg) ||
        ((mark.is_setup || audit->path.length > 0) && !is_on_its_path(ctx, &mark)))
        return;
    if (aodv_owns(ctx, msg->dest) || audit->introduce == mark.position) {
        report_alone(ctx, &mark, ENTRY_END, REPORT_COMPLETE);
        return;
    }
    mark.next = next_hop_for(ctx, &mark);
    if (mark.position < longest && aodv_neighbor(ctx, mark.next) &&
        (!mark.is_setup || accepts_setup(ctx, audit, msg->id)))
        pass_on(ctx, &mark, msg);
    else
        report_alone(ctx, &mark, ENTRY_NO_WAY,
                     (audit->flags & AUDIT_PINNED) && !aodv_neighbor(ctx, mark.next) ? REPORT_DOWN
                                                                                     : 0);
}

static bool set_pin(struct aodv_context *ctx, const struct mark *mark)
{
    const struct state *state = aodv_state(ctx);
    struct held_path *held = aodv_table_get(state->held_paths, &mark->audit.flow);

    if (!held || held->newest_setup != mark->key.id ||
        !aodv_pin(ctx, held->flow.source, held->flow.dest, mark->next))
        return false;
    held->pinned = true;
    held->setup = *mark;
    held->setup.digest = BREAK_DIGEST(mark->digest);
    return true;
}

/* Only the hop that the flow is pinned to can end the pin, and only in answer to what came along
 * the pinned path. */
static bool end_pin(struct aodv_context *ctx, const struct mark *mark)
{
    const struct state *state = aodv_state(ctx);
    struct flow_key flow = mark->audit.flow;
    struct held_path *held = aodv_table_get(state->held_paths, &flow);

    if (!held || !aodv_addr_equal(held->setup.previous, mark->previous) ||
        held->setup.position != mark->position ||
        !aodv_addr_equal(aodv_pinned(ctx, flow.source, flow.dest), mark->next))
        return false;
    held->pinned = false;
    return aodv_pin(ctx, flow.source, flow.dest, NO_ADDRESS);
}

void witness_take_report(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    struct flow_key flow = {msg->origin, msg->dest};
    struct held_path *held = aodv_table_get(state->held_paths, &flow);
    struct mark *open = aodv_table_get(state->marks, &(struct mark_key){flow, msg->id}),
                *mark = open;
    bool down = msg->flags & REPORT_DOWN, complete = !down && (msg->flags & REPORT_COMPLETE);
    struct body body;

    if (down && held && held->pinned && held->setup.key.id == msg->id)
        mark = &held->setup;
    body_read(&body, msg);
    if (!mark || !aodv_addr_equal(mark->next, msg->from) ||
        !body_leaves_room(&body, &mark->audit, mark->position))
        return;
    down = down && end_pin(ctx, mark);
    if (!down && !complete && (mark != open || body.size <= mark->reported))
        return;
    mark->due = 0;
    mark->reported = body.size;
    if (complete && mark->is_setup && !set_pin(ctx, mark))
        report_alone(ctx, mark, ENTRY_NO_WAY, 0);
    else
        report(ctx, mark, &body, 0, down ? REPORT_DOWN : complete ? REPORT_COMPLETE : 0);
    if (open && open == mark && (complete || down))
        aodv_table_delete(state->marks, open);
}

/* The hops before this one must end their pins too. Else this node's route could lead back to one
 * of them, and make a loop. */
void witness_link_lost(struct aodv_context *ctx, struct aodv_addr neighbor)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct held_path, held, state->held_paths) {
        if (held->pinned && aodv_addr_equal(held->setup.next, neighbor)) {
            held->pinned = false;
            aodv_pin(ctx, held->flow.source, held->flow.dest, NO_ADDRESS);
            report_alone(ctx, &held->setup, ENTRY_NO_WAY, REPORT_DOWN);
        }
    }
    /* No report will come for these, and the source would take the wait for a dropper's silence. */
    AODV_TABLE_FOREACH(struct mark, mark, state->marks) {
        if (mark->due && aodv_addr_equal(mark->next, neighbor)) {
            mark->due = 0;
            report_alone(ctx, mark, ENTRY_NO_WAY, 0);
        }
    }
}

static bool has_open_setup(const struct state *state, const struct held_path *held)
{
    return aodv_table_get(state->marks, &(struct mark_key){held->flow, held->newest_setup});
}

void witness_timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct mark, mark, state->marks) {
        if (has_come(ctx, &mark->due))
            report_alone(ctx, mark, 0, 0);
        if (has_come(ctx, &mark->forget_at))
            aodv_table_delete(state->marks, mark);
    }
    AODV_TABLE_FOREACH(struct held_path, held, state->held_paths) {
        if (aodv_addr_is_set(aodv_pinned(ctx, held->flow.source, held->flow.dest)) ||
            has_open_setup(state, held))
            aodv_wake(ctx, aodv_now(ctx) + MINUTE);
        else
            aodv_table_delete(state->held_paths, held);
    }
}
