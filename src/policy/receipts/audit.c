/*
 * The source's rounds. As a rule a round is an audit, which asks about recent packets. With keys, a
 * hop whose entry does not verify first gets one introduction, in case it only lacks the key. A
 * setup pins the flow to a new path. A flow has one round under way at a time.
 */
#include "policy/receipts/source.h"

#include "wire/numbers.h"

#define WATCH_MEMORY (2 * MINUTE)
/* The pace on a new path, and while there is loss. */
#define HASTY_INTERVAL (100 * AODV_MS)
#define HASTY_ROUNDS 2
/* A flow with fewer packets than this in an interval is asked about less often. */
#define PACKETS_PER_AUDIT 24
#define SLOW_FACTOR 8
/* Where airtime is scarce, audits are THRIFT_FACTOR times as far apart as link checks, or
 * SCARCE_PACKETS packets, and ask about fewer. */
#define THRIFT_FACTOR 4
#define SCARCE_PACKETS 64
#define SCARCE_PRINTS 16

/* The engine sends link checks as it notes traffic. An audit just then would spoil their timing. */
#define AFTER_POLL (40 * AODV_MS)

#define LEAST_WAIT (250 * AODV_MS)
#define BUSY_RADIO_HOP (100 * AODV_MS)
/* A relay can stretch the wait by answering late, but only so far. */
#define MOST_STRETCH 8
/* A hop is given this many times the quickest round trip of one. */
#define SLOWEST_HOP 4
/* Rounds in a row that get no further than one link, before it counts as faulty; one more if that
 * link may be breaking, which is the engine's concern. One does on a path that is on trial. */
#define SILENCES 2
#define LONGEST_RETRY (16 * AODV_SECOND)
/* After this, other nodes may have forgotten a round's packets. */
#define ROUND_LIFETIME (4 * AODV_SECOND)
#define NOTABLE_LOSS 0.02
#define END_INTRODUCED (UINT64_C(1) << MAX_PATH)

bool audit_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->watches, struct watch, flow, MAX_WATCHES, WATCH_MEMORY);
}

struct watch *watch_find(struct aodv_context *ctx, struct flow_key flow)
{
    const struct state *state = aodv_state(ctx);

    return aodv_table_get(state->watches, &flow);
}

static aodv_time thrift_of(struct aodv_context *ctx, const struct watch *watch)
{
    const struct aodv_neighbor *link = aodv_neighbor(ctx, watch->via);

    return link ? link->thrift : 0;
}

/* Unset if the flow has none just now. */
static struct aodv_addr next_hop_of(struct aodv_context *ctx, const struct watch *watch)
{
    const struct aodv_route *route = aodv_route(ctx, watch->flow.dest);

    if (watch->pinned)
        return aodv_pinned(ctx, watch->flow.source, watch->flow.dest);
    return route && route->valid ? route->next_hop : NO_ADDRESS;
}

/* Sending */

aodv_time watch_wait(struct aodv_context *ctx, const struct watch *watch, aodv_time at_least,
                     unsigned hops)
{
    aodv_time wait = aodv_wait(ctx, at_least, hops);

    return watch->quickest_per_hop
               ? MIN(wait, MAX(at_least, SLOWEST_HOP * watch->quickest_per_hop * hops))
               : wait;
}

/* On 802.11 one flood can hold up each hop of a path, however quick it was just before. */
static aodv_time contention(struct aodv_context *ctx, const struct watch *watch)
{
    const struct aodv_route *route = aodv_route(ctx, watch->flow.dest);
    const struct aodv_neighbor *link = aodv_neighbor(ctx, watch->via);
    size_t hops =
        watch->steering.trying.length ? watch->steering.trying.length : watch->path.length;

    if (hops == 0 && route)
        hops = route->hops;
    return link && link->retries ? (aodv_time)hops * BUSY_RADIO_HOP : 0;
}

/* A new path may be far slower than the present one. Its offer has crossed it one way. */
static aodv_time patience(struct aodv_context *ctx, const struct watch *watch)
{
    const struct steering *steering = &watch->steering;
    aodv_time shown = steering->trying.length > 0 ? 2 * steering->best.took : 3 * watch->round_trip;

    return MIN(
        MAX(watch_wait(ctx, watch, LEAST_WAIT, MAX_PATH / 2), MAX(shown, contention(ctx, watch))),
        MOST_STRETCH * aodv_wait(ctx, LEAST_WAIT, MAX_PATH / 2));
}

static void send_round(struct aodv_context *ctx, struct watch *watch)
{
    struct state *state = aodv_state(ctx);
    struct round *round = &watch->round;
    struct aodv_message msg;

    aodv_compose(ctx, &msg, round->kind == ROUND_SETUP ? MSG_PATH_SETUP : MSG_AUDIT);
    if (round->kind != ROUND_AUDIT || watch->silences > 0 || watch->on_trial)
        round->audit.flags |= AUDIT_INSISTENT;
    audit_write(&round->audit, &msg);
    msg.to = round->expected.hops[0];
    msg.reliable = needs_ack(ctx, &round->audit, msg.to);
    round->digest = audit_digest(&msg);
    if (round->began == aodv_now(ctx))
        round->first_id = msg.id;
    round->last_id = msg.id;
    round->sent_at = watch->asked_at = aodv_now(ctx);
    round->due = aodv_now(ctx) + round->audit.wait + round->audit.wait / MAX_PATH;
    chain_read(ctx, &watch->furthest, round, NULL);
    state->requested++;
    aodv_wake(ctx, round->due);
    aodv_send(ctx, &msg, NULL);
}

/* False if the flow has no next hop. */
static bool prepare_round(struct aodv_context *ctx, struct watch *watch, int kind)
{
    struct round *round = &watch->round;
    struct audit *audit = &round->audit;

    *round = (struct round){
        .audit = {watch->flow, aodv_keys_required(ctx) ? AUDIT_KEYED : 0, 0, patience(ctx, watch),
                  .asker = aodv_self(ctx)->addr, .mesh = aodv_self(ctx)->mesh},
        .expected = {{next_hop_of(ctx, watch)}, 1},
        .began = aodv_now(ctx),
    };
    aodv_random(ctx, &audit->nonce, sizeof audit->nonce);
    if (watch->steering.trying.length > 0) {
        audit->path = round->expected = watch->steering.trying;
        audit->search = watch->steering.search;
    } else if (watch->pinned) {
        audit->flags |= AUDIT_PINNED;
        round->expected = watch->path;
    }
    if (aodv_addr_is_set(round->expected.hops[0]))
        round->kind = kind;
    return round->kind != ROUND_NONE;
}

/* Of the hop at this position: on the path that is being set up if there is one, else on the
 * data's. */
static void introduce(struct aodv_context *ctx, struct watch *watch, size_t position)
{
    struct audit *audit = &watch->round.audit;

    if (!prepare_round(ctx, watch, ROUND_INTRODUCTION))
        return;
    watch->introduced |= position == INTRODUCE_END ? END_INTRODUCED : UINT64_C(1) << (position - 1);
    audit->introduce = (uint8_t)position;
    audit->credential_size = aodv_credential(ctx, audit->credential);
    send_round(ctx, watch);
}

static bool lacks_key(struct aodv_context *ctx, struct aodv_addr node)
{
    uint8_t key[AODV_KEY_SIZE];

    return aodv_keys_required(ctx) && !aodv_shared_key(ctx, node, node, key);
}

/* False if each of the path's hops has a key, or has had its chance. */
static bool introduce_next(struct aodv_context *ctx, struct watch *watch, const struct path *path)
{
    for (size_t i = 0; i < path->length; i++) {
        if (lacks_key(ctx, path->hops[i]) && !(watch->introduced >> i & 1)) {
            introduce(ctx, watch, i + 1);
            return true;
        }
    }
    return false;
}

static void begin_audit(struct aodv_context *ctx, struct watch *watch)
{
    if (watch->path.length + watch->claimed.length == 0 && !(watch->introduced & END_INTRODUCED) &&
        lacks_key(ctx, watch->flow.dest)) {
        introduce(ctx, watch, INTRODUCE_END);
    } else if (!introduce_next(ctx, watch, &watch->claimed) &&
               prepare_round(ctx, watch, ROUND_AUDIT)) {
        watch->claimed.length = 0;
        watch->hasty -= watch->hasty > 0;
        probes_pick(ctx, watch, thrift_of(ctx, watch) > SCARCE ? SCARCE_PRINTS : MAX_PRINTS);
        send_round(ctx, watch);
    }
}

void audit_set_up(struct aodv_context *ctx, struct watch *watch)
{
    watch->claimed.length = 0;
    if (!introduce_next(ctx, watch, &watch->steering.trying) &&
        prepare_round(ctx, watch, ROUND_SETUP))
        send_round(ctx, watch);
}

static bool audit_is_due(struct aodv_context *ctx, const struct watch *watch)
{
    const struct options *opt = aodv_options(ctx);
    aodv_time thrift = thrift_of(ctx, watch), since = aodv_now(ctx) - watch->asked_at;
    size_t packets = probes_waiting(ctx, watch);

    /* The destination, or a relay, may be unable to answer. */
    if (watch->silences > SILENCES)
        return since >=
               MAX(MIN(patience(ctx, watch) << MIN(watch->silences - SILENCES, 8U), LONGEST_RETRY),
                   THRIFT_FACTOR * thrift);
    if (packets + watch->probe_count == 0)
        return false;
    if (!watch->asked_at || since >= MAX(SLOW_FACTOR * opt->interval, THRIFT_FACTOR * thrift))
        return true;
    if (watch->hasty > 0 && since >= MAX(MIN(HASTY_INTERVAL, opt->interval),
                                         MAX(2 * watch->round_trip, THRIFT_FACTOR / 2 * thrift)))
        return true;
    return since >= opt->interval &&
           packets >= (thrift > SCARCE ? SCARCE_PACKETS : PACKETS_PER_AUDIT);
}

/* A sender such as TCP falls silent when its packets are lost. So the watch looks again by itself
 * while it has packets to ask about. */
static void audit_if_due(struct aodv_context *ctx, struct watch *watch)
{
    if (watch->round.kind == ROUND_NONE && audit_is_due(ctx, watch))
        begin_audit(ctx, watch);
    if (watch->silences <= SILENCES && aodv_now(ctx) - watch->traffic_at < ROUND_LIFETIME) {
        watch->look_at = aodv_now(ctx) + HASTY_INTERVAL;
        aodv_wake(ctx, watch->look_at);
    }
}

/* Conclusions */

static void path_broke(struct aodv_context *ctx, struct watch *watch, struct hop hop)
{
    evidence_break(ctx, hop);
    if (watch->steering.trying.length == 0)
        watch->round.kind = ROUND_NONE;
    steering_broke(ctx, watch);
}

/* The link after the last authentic entry; or before it, if that hop has nowhere to go. */
static struct hop last_link(struct aodv_context *ctx, const struct chain *chain)
{
    return path_hop(ctx, &chain->path, MIN(chain->trusted, chain->path.length - 1));
}

static uint8_t last_flags(struct aodv_context *ctx, const struct chain *chain)
{
    const struct aodv_neighbor *link = aodv_neighbor(ctx, chain->path.hops[0]);

    if (chain->trusted > 0)
        return chain->entries[chain->trusted - 1].flags;
    return !link ? ENTRY_NO_WAY : link->silent ? ENTRY_SILENT : 0;
}

static void report_loss(struct aodv_context *ctx, const struct watch *watch, struct hop hop,
                        const char *what)
{
    aodv_note_finding(ctx,
                      &(struct aodv_finding){AODV_FINDING_LOSS, watch->flow.dest, what ? MINUTE : 0,
                                             hop.near, hop.far},
                      what);
}

/* The link of the path at which most of the audit's packets end; the path's length if none do. */
static size_t lossiest_link(const struct chain *chain, size_t asked)
{
    uint64_t before = all_prints(asked);
    size_t lossiest = chain->path.length;
    int most = 0;

    for (size_t i = 0; i < chain->count; before &= chain->entries[i++].has) {
        int lost = __builtin_popcountll(before & ~chain->entries[i].has);

        if (lost > most) {
            most = lost;
            lossiest = i;
        }
    }
    return lossiest;
}

/* The operator hears of a loss only if some link has been found faulty, so never of chance. But
 * that may be the link of a relay that stalled, so the reports say which one to name. */
static void report_delivery(struct aodv_context *ctx, struct watch *watch,
                            const struct chain *chain)
{
    size_t asked = watch->round.audit.print_count, hop = 0;
    double kept = (double)PACKETS_PER_AUDIT / (double)(PACKETS_PER_AUDIT + asked);

    if (asked == 0)
        return;
    watch->recent_asked = watch->recent_asked * kept + (double)asked;
    watch->recent_lost = watch->recent_lost * kept + (double)asked -
                         __builtin_popcountll(chain->entries[chain->count - 1].has);

    double loss = watch->recent_lost / watch->recent_asked;
    aodv_note_loss(ctx, watch->flow.dest, loss);
    while (hop < chain->path.length && !evidence_is_faulty(ctx, path_hop(ctx, &chain->path, hop)))
        hop++;
    if (hop == chain->path.length || loss < NOTABLE_LOSS)
        report_loss(ctx, watch, (struct hop){0}, NULL);
    else if ((hop = lossiest_link(chain, asked)) < chain->path.length)
        report_loss(ctx, watch, path_hop(ctx, &chain->path, hop), "is lost or changed");
}

static void note_silence(struct aodv_context *ctx, struct watch *watch, const struct chain *chain)
{
    struct round *round = &watch->round;
    bool breaking = last_flags(ctx, chain) & ENTRY_SILENT;
    unsigned needed = (watch->on_trial ? 1 : SILENCES) + breaking;

    watch->delivers = false;
    if (++watch->silences >= needed) {
        evidence_silence(ctx, last_link(ctx, chain), breaking);
        probes_note_silence(watch, last_link(ctx, chain));
        if (!breaking && released_promise_of(ctx, watch->flow.dest) == PROMISE_AUDITS)
            report_loss(ctx, watch, last_link(ctx, chain),
                        "may be lost, since no receipt comes back over the link");
        if (!watch->pinned)
            watch->path = chain->path;
        steering_seek(ctx, watch, TROUBLE_UNJUDGED);
    }
    if (aodv_now(ctx) - round->began < MAX(ROUND_LIFETIME, SILENCES * 2 * round->audit.wait) &&
        aodv_addr_equal(round->expected.hops[0], next_hop_of(ctx, watch)))
        send_round(ctx, watch);
    else
        round->kind = ROUND_NONE;
}

static void round_failed(struct aodv_context *ctx, struct watch *watch, const struct chain *chain)
{
    struct state *state = aodv_state(ctx);
    bool no_way = last_flags(ctx, chain) & ENTRY_NO_WAY;

    state->missed++;
    watch->hasty = HASTY_ROUNDS;
    if (watch->steering.trying.length > 0) {
        struct hop hop = last_link(ctx, chain);

        watch->round.kind = ROUND_NONE;
        evidence_silence(ctx, hop, false);
        steering_set_up(ctx, watch, &hop);
    } else if (!no_way) {
        note_silence(ctx, watch, chain);
    } else if (watch->pinned) {
        path_broke(ctx, watch, last_link(ctx, chain));
    } else {
        watch->round.kind = ROUND_NONE;
        probes_note_break(ctx, watch);
    }
}

static void note_round_trip(struct aodv_context *ctx, struct watch *watch, uint32_t id, size_t hops)
{
    const struct round *round = &watch->round;
    aodv_time took = aodv_now(ctx) - (id == round->last_id ? round->sent_at : round->began);

    watch->quickest = watch->round_trip ? MIN(watch->quickest, took) : took;
    watch->quickest_per_hop = MAX(watch->quickest / (aodv_time)hops, 1);
    watch->queueing = MAX(took - watch->quickest, watch->queueing / 2);
    watch->round_trip += (took - watch->round_trip) / (watch->round_trip ? 4 : 1);
}

static void audit_completed(struct aodv_context *ctx, struct watch *watch,
                            const struct chain *chain)
{
    struct state *state = aodv_state(ctx);
    bool was_unproven = watch->silences > 0 || watch->on_trial || watch->path.length == 0;
    bool is_new_path = !path_equal(&watch->path, &chain->path);

    state->received++;
    watch->silences = 0;
    if (chain->trusted == chain->count)
        watch->introduced = 0;

    enum trouble trouble = probes_settle(ctx, watch, chain);
    watch->path = chain->path;
    report_delivery(ctx, watch, chain);
    if (watch->round.audit.print_count > 0)
        watch->delivers = trouble == TROUBLE_NONE && chain->entries[chain->count - 1].has;
    if (watch->delivers)
        steering_confirm(ctx, watch);
    if (was_unproven && chain->entries[chain->count - 1].has)
        steering_relent(ctx, watch);
    /* The packets may as well wait for the next path. */
    if (trouble == TROUBLE_MOST_HARMED && watch->pinned && !chain->entries[chain->count - 1].has &&
        steering_is_ready(ctx, watch))
        steering_broke(ctx, watch);
    else if (trouble >= TROUBLE_POOR_LINK)
        steering_seek(ctx, watch, trouble);
    else if (is_new_path)
        steering_review(ctx, watch);
    if (watch->on_trial || (trouble == TROUBLE_DOUBT && steering_is_ready(ctx, watch)))
        watch->hasty = MAX(watch->hasty, 1);
}

/* Where airtime is scarce, the relays of a path that loses nothing are not worth introducing. */
static bool is_worth_introducing(struct aodv_context *ctx, const struct watch *watch,
                                 const struct chain *chain)
{
    if (chain->trusted == chain->count || (watch->introduced >> chain->trusted & 1))
        return false;
    return !chain->complete || watch->steering.trying.length > 0 ||
           thrift_of(ctx, watch) <= SCARCE ||
           chain->entries[chain->count - 1].has != all_prints(watch->round.audit.print_count);
}

/*
 * Ends a round on its report, or on as much of one as came in time. An entry that does not verify
 * may only lack a key, so its hop is first introduced: the destination, and else the first such
 * relay. If that has been tried, the report counts as far as it verifies.
 */
static void conclude(struct aodv_context *ctx, struct watch *watch, const struct chain *chain)
{
    const struct path *trying = &watch->steering.trying;
    int kind = watch->round.kind;
    bool claims_end = chain->count > 0 && (chain->entries[chain->count - 1].flags & ENTRY_END);

    if (kind == ROUND_AUDIT && claims_end && !chain->complete &&
        !(watch->introduced & END_INTRODUCED)) {
        introduce(ctx, watch, INTRODUCE_END);
    } else if (!(kind == ROUND_INTRODUCTION && chain->complete) &&
               is_worth_introducing(ctx, watch, chain)) {
        watch->claimed = chain->path;
        watch->claimed.length = chain->count;
        watch->silences += !claims_end && watch->silences == 0;
        introduce(ctx, watch, chain->trusted + 1);
    } else if (!chain->complete || (kind == ROUND_SETUP && chain->trusted < trying->length)) {
        round_failed(ctx, watch, chain);
    } else {
        watch->round.kind = ROUND_NONE;
        if (kind == ROUND_AUDIT)
            audit_completed(ctx, watch, chain);
        else if (kind == ROUND_SETUP)
            steering_set_up(ctx, watch, NULL);
        else if (trying->length > 0)
            audit_set_up(ctx, watch);
        else
            begin_audit(ctx, watch);
    }
}

/* What comes in */

/* A break is reported as a late answer to the setup. */
static void take_break(struct aodv_context *ctx, struct watch *watch,
                       const struct aodv_message *report)
{
    struct round setup = {.audit.flags = aodv_keys_required(ctx) ? AUDIT_KEYED : 0,
                          .digest = BREAK_DIGEST(watch->setup.digest),
                          .expected = watch->path};
    struct chain chain;

    chain_read(ctx, &chain, &setup, report);
    path_broke(ctx, watch, last_link(ctx, &chain));
}

void audit_take_report(struct aodv_context *ctx, const struct aodv_message *report)
{
    struct watch *watch = watch_find(ctx, (struct flow_key){report->origin, report->dest});
    struct chain chain;

    if (!watch)
        return;
    if (watch->pinned && (report->flags & REPORT_DOWN) && report->id == watch->setup.id &&
        aodv_addr_equal(report->from, watch->path.hops[0])) {
        take_break(ctx, watch, report);
        return;
    }

    const struct round *round = &watch->round;
    if (round->kind == ROUND_NONE || !aodv_addr_equal(report->from, round->expected.hops[0]) ||
        report->id - round->first_id > round->last_id - round->first_id)
        return;
    chain_read(ctx, &chain, round, report);
    if (chain.complete && round->kind == ROUND_SETUP)
        watch->round_trip = watch->queueing = 0;
    if (chain.complete && round->kind != ROUND_INTRODUCTION)
        note_round_trip(ctx, watch, report->id, chain.count);
    if (chain.complete || (report->id == round->last_id && chain.count > 0 &&
                           (chain.entries[chain.count - 1].flags & (ENTRY_END | ENTRY_NO_WAY))))
        conclude(ctx, watch, &chain);
    else if (chain.count > watch->furthest.count)
        watch->furthest = chain;
}

void audit_link_lost(struct aodv_context *ctx, struct aodv_addr neighbor)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct watch, watch, state->watches)
        if (watch->pinned && aodv_addr_equal(watch->path.hops[0], neighbor))
            path_broke(ctx, watch, path_hop(ctx, &watch->path, 0));
}

/* A dropper could send a RERR for each packet, so that no route lasts long enough to be audited. */
void audit_route_lost(struct aodv_context *ctx, const struct aodv_event *event)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct watch, watch, state->watches) {
        if (!watch->pinned && aodv_prefix_contains(event->network, watch->flow.dest) &&
            aodv_now(ctx) - watch->traffic_at < AODV_SECOND) {
            watch->unlocated.lost_at = 0;
            probes_note_break(ctx, watch);
        }
    }
}

bool audit_traffic(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct state *state = aodv_state(ctx);
    struct flow_key flow = {event->source, event->subject};

    /* No hop would accept this node as the flow's source. */
    if (!aodv_speaks_for(ctx, flow.source))
        return true;
    if (!aodv_self(ctx)->takes_samples ||
        (released_promise_of(ctx, flow.dest) == PROMISE_COUNTS && event->hops > 0))
        return false;

    struct watch *watch = aodv_table_put(state->watches, &flow);
    if (!watch)
        return false;
    /* The engine has ended the pin while the flow was idle. */
    if (watch->pinned && !aodv_addr_is_set(next_hop_of(ctx, watch)) &&
        aodv_neighbor(ctx, watch->path.hops[0]))
        *watch = (struct watch){flow, .picked_until = watch->picked_until};
    /* The pin has outlived an earlier watch, and nothing would judge its path. */
    if (!watch->pinned)
        aodv_pin(ctx, flow.source, flow.dest, NO_ADDRESS);
    if (!aodv_addr_equal(watch->via, event->via)) {
        watch->hasty = HASTY_ROUNDS;
        watch->silences = MIN(watch->silences, SILENCES);
    }
    watch->via = event->via;
    watch->traffic_at = aodv_now(ctx);
    if (!watch->look_at)
        watch->look_at = aodv_now(ctx) + AFTER_POLL;
    aodv_wake(ctx, watch->look_at);
    return watch->silences < SILENCES;
}

void audit_timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct watch, watch, state->watches) {
        if (watch->round.kind != ROUND_NONE && has_come(ctx, &watch->round.due)) {
            struct chain chain = watch->furthest;

            conclude(ctx, watch, &chain);
        }
        if (has_come(ctx, &watch->look_at))
            audit_if_due(ctx, watch);
        steering_timer(ctx, watch);
    }
}
