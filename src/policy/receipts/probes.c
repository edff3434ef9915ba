/*
 * Which packets a source asks about, and what the answers mean. A packet that the destination lacks
 * was lost on the link before the first hop that did not send it on.
 */
#include "policy/receipts/source.h"

#include <math.h>
#include <string.h>

/* Other nodes keep samples for at least this long or this many packets, and at most MOST_PACKETS.
 */
#define HORIZON (4 * AODV_SECOND)
#define LEAST_PACKETS 100
#define MOST_PACKETS 400
/* Control messages may overtake data. A packet is taken to be still under way until a later one has
 * arrived, or nothing has for this long, or it is as old as a stall. */
#define LEAST_FLIGHT (80 * AODV_MS)
#define TAIL_FOR_DOUBT 3
#define CHANCE_FOR_DOUBT 0.01
/* Loss counts for less while receipts take this much longer than their quickest. It never counts
 * for nothing, since a dropper can delay them too. */
#define USUAL_QUEUEING (100 * AODV_MS)
#define LEAST_CREDENCE 0.125
#define BREAKING_CREDENCE 0.25

/* Loss that cannot be located is what broken routes cost, and so is common. It is acted on only
 * when it has gone on through this many spells. */
#define UNLOCATED_USUAL 0.02
#define UNLOCATED_BAD 0.15
#define UNLOCATED_LIMIT 20
#define UNLOCATED_SPELLS 4
#define SPELL (300 * AODV_MS)
#define PACKETS_PER_BREAK 5

static bool is_askable(const struct watch *watch, const struct aodv_sample *sample)
{
    bool by_secret = (sample->flags & AODV_SAMPLE_KEPT_BY_SECRET) && watch->secret_since &&
                     sample->at > watch->secret_since;

    return (sample->flags & AODV_SAMPLE_SENT) && sample->ttl >= LEAST_TTL &&
           ((sample->flags & AODV_SAMPLE_KEPT_BY_ALL) || by_secret);
}

size_t probes_waiting(struct aodv_context *ctx, const struct watch *watch)
{
    size_t count, waiting = 0;
    const struct aodv_sample *samples =
        aodv_flow_samples(ctx, watch->flow.source, watch->flow.dest, &count);

    for (; count > 0 && samples[count - 1].at > watch->picked_until; count--)
        waiting += is_askable(watch, &samples[count - 1]);
    return waiting;
}

static void close_probes(struct watch *watch, uint64_t closed)
{
    size_t kept = 0;

    for (size_t i = 0; i < watch->probe_count; i++)
        if (!(closed >> i & 1))
            watch->probes[kept++] = watch->probes[i];
    watch->probe_count = kept;
}

static aodv_time horizon(struct aodv_context *ctx, const struct aodv_sample *samples, size_t count)
{
    aodv_time oldest = count > LEAST_PACKETS
                           ? MIN(aodv_now(ctx) - HORIZON, samples[count - LEAST_PACKETS].at)
                           : aodv_now(ctx) - MINUTE;

    return count > MOST_PACKETS ? MAX(oldest, samples[count - MOST_PACKETS].at) : oldest;
}

/* So that a few packets of one port or size are not lost in the crowd of another's. */
static bool is_first_of_kind(const struct watch *watch, const struct aodv_sample *sample)
{
    for (size_t i = 0; i < watch->probe_count; i++) {
        const struct aodv_sample *other = &watch->probes[i].sample;

        if (other->port == sample->port && other->protocol == sample->protocol &&
            ilogb(other->size + 1) == ilogb(sample->size + 1))
            return false;
    }
    return true;
}

/* False until a report has shown that the destination has it too. */
static bool find_secret(struct aodv_context *ctx, const struct watch *watch,
                        uint8_t secret[AODV_KEY_SIZE])
{
    uint8_t key[AODV_KEY_SIZE];

    if (!watch->secret_since || !aodv_shared_key(ctx, watch->secret_with, watch->flow.dest, key))
        return false;
    sampling_secret(key, secret);
    return true;
}

/*
 * A relay could hold all packets back, and send on just those that an audit names. So where only
 * some are asked about, half of those are hidden from it. Their loss shows, but cannot be located.
 */
static void add_probes(struct aodv_context *ctx, struct watch *watch,
                       const struct aodv_sample *samples, size_t count, size_t most, bool may_hide)
{
    size_t left = 0;

    for (size_t at = 0; at < count; at++)
        left += is_askable(watch, &samples[at]);
    may_hide &= left + watch->probe_count > most;
    for (size_t at = 0; at < count && watch->probe_count < most; at++) {
        size_t room = most - watch->probe_count;

        if (!is_askable(watch, &samples[at]))
            continue;
        if (room >= left || is_first_of_kind(watch, &samples[at]) ||
            random_between(ctx, 1, (int64_t)left) <= (int64_t)room)
            watch->probes[watch->probe_count++] = (struct probe){
                samples[at], .hidden = !(samples[at].flags & AODV_SAMPLE_KEPT_BY_ALL) ||
                                       (may_hide && random_between(ctx, 0, 1))};
        left--;
    }
}

void probes_pick(struct aodv_context *ctx, struct watch *watch, size_t most)
{
    struct round *round = &watch->round;
    uint8_t secret[AODV_KEY_SIZE];
    bool has_secret = find_secret(ctx, watch, secret);
    size_t count, first;
    const struct aodv_sample *samples =
        aodv_flow_samples(ctx, watch->flow.source, watch->flow.dest, &count);
    aodv_time oldest = horizon(ctx, samples, count);
    uint64_t forgotten = 0;

    for (size_t i = 0; i < watch->probe_count; i++)
        forgotten |= (uint64_t)(watch->probes[i].sample.at < oldest) << i;
    close_probes(watch, forgotten);
    for (first = count; first > 0 && samples[first - 1].at > MAX(watch->picked_until, oldest);)
        first--;
    if (first < count) {
        add_probes(ctx, watch, samples + first, count - first, most, has_secret);
        watch->picked_until = samples[count - 1].at;
    }
    round->audit.print_count = watch->probe_count;
    round->audit.age = watch->probe_count ? MAX(aodv_now(ctx) - watch->probes[0].sample.at, 0) : 0;
    for (size_t i = 0; i < watch->probe_count; i++) {
        round->fingerprints[i] = watch->probes[i].sample.fingerprint;
        round->audit.prints[i] = print_of(has_secret && watch->probes[i].hidden ? secret : NULL,
                                          round->audit.nonce, round->fingerprints[i]);
    }
}

static void mark_strayed(struct watch *watch)
{
    for (size_t i = 0; i < watch->probe_count; i++)
        watch->probes[i].strayed = true;
}

void probes_leave_path(struct aodv_context *ctx, struct watch *watch)
{
    size_t count;
    const struct aodv_sample *samples =
        aodv_flow_samples(ctx, watch->flow.source, watch->flow.dest, &count);
    uint64_t closed = 0;

    if (count > 0)
        watch->picked_until = samples[count - 1].at;
    for (size_t i = 0; i < watch->probe_count; i++)
        closed |= (uint64_t)!watch->probes[i].silenced << i;
    close_probes(watch, closed);
    mark_strayed(watch);
    watch->unlocated = (struct score){0};
}

void probes_note_silence(struct watch *watch, struct hop hop)
{
    for (size_t i = 0; i < watch->probe_count; i++) {
        if (!watch->probes[i].strayed) {
            watch->probes[i].silenced = true;
            watch->silent_hop = hop;
        }
    }
}

/* Loss that cannot be located */

/* `usual` is the share that is lost anyway. Returns whether there is too much of it. */
static bool note_unlocated(struct aodv_context *ctx, struct watch *watch, size_t arrived,
                           size_t lost, double usual)
{
    struct score *score = &watch->unlocated;

    usual = fmin(usual + UNLOCATED_USUAL, 0.9);
    for (size_t i = 0; i < arrived + lost; i++)
        score_add(score, i >= arrived, usual, fmin(1.5 * usual + UNLOCATED_BAD, (1 + usual) / 2),
                  1);
    if (lost > 0 && aodv_now(ctx) - score->lost_at >= SPELL) {
        score->spells++;
        score->lost_at = aodv_now(ctx);
    }
    if (score->value < UNLOCATED_LIMIT || score->spells < UNLOCATED_SPELLS)
        return false;
    *score = (struct score){0};
    return true;
}

static double usual_path_loss(struct aodv_context *ctx, const struct path *path)
{
    return 1 - pow(1 - evidence_usual_loss(ctx), (double)path->length);
}

void probes_note_break(struct aodv_context *ctx, struct watch *watch)
{
    bool is_unjudged = watch->broke_unjudged;

    mark_strayed(watch);
    /* What a break costs shows in the next audit. It is guessed only if no audit came between two.
     */
    watch->broke_unjudged = true;
    watch->hasty = MAX(watch->hasty, 1);
    if (is_unjudged && note_unlocated(ctx, watch, 0, PACKETS_PER_BREAK, 0))
        steering_seek(ctx, watch, TROUBLE_UNJUDGED);
}

/* Settling a report */

static uint64_t lost_probes(struct aodv_context *ctx, const struct watch *watch,
                            const struct chain *chain, uint64_t arrived)
{
    aodv_time flight = aodv_wait(ctx, LEAST_FLIGHT, 2 * (unsigned)chain->count);
    aodv_time patience = arrived ? MAX(AODV_LONGEST_STALL, flight) : flight;
    uint64_t lost = 0;

    for (size_t i = 0; i < watch->round.audit.print_count; i++)
        if (!(arrived >> i & 1) &&
            (arrived >> i || watch->round.began - watch->probes[i].sample.at >= patience))
            lost |= UINT64_C(1) << i;
    return lost;
}

/* How many links from the source on this path shares with the one of the last report. */
static size_t unchanged_links(const struct watch *watch, const struct chain *chain)
{
    size_t count = 0;

    if (watch->path.length == 0)
        return chain->count;
    while (count < MIN(chain->count, watch->path.length) &&
           aodv_addr_equal(watch->path.hops[count], chain->path.hops[count]))
        count++;
    return count;
}

static struct crossing describe(struct aodv_context *ctx, const struct watch *watch,
                                const struct chain *chain, size_t index, uint64_t entered,
                                uint64_t lost)
{
    const struct aodv_neighbor *first = aodv_neighbor(ctx, chain->path.hops[0]);
    struct chain_entry near = {first && !first->silent ? 0 : ENTRY_SILENT, first ? first->loss : 0};

    if (index > 0)
        near = chain->entries[index - 1];

    struct crossing crossing = {
        .hop = path_hop(ctx, &chain->path, index),
        .dest = watch->flow.dest,
        .link_loss = near.link_loss,
        .first_link_loss = first ? first->loss + 1.0 / (first->checks + 2) : 0,
        .credence = fmax((double)USUAL_QUEUEING / (double)MAX(watch->queueing, USUAL_QUEUEING),
                         LEAST_CREDENCE),
        .confessed = index < chain->trusted && (chain->entries[index].flags & ENTRY_DROPPED),
        .on_trial = watch->on_trial,
    };
    /* No queue is so full that nothing gets through, and a packet has left before it joins one. */
    if (chain->entries[chain->count - 1].has == 0 || crossing.confessed)
        crossing.credence = 1;
    if (near.flags & ENTRY_SILENT)
        crossing.credence = fmin(crossing.credence, BREAKING_CREDENCE);
    for (size_t i = 0; i < watch->round.audit.print_count; i++) {
        if (entered >> i & 1) {
            crossing.lost |= (lost >> i & 1) << crossing.count;
            crossing.packets[crossing.count++] = &watch->probes[i].sample;
        }
    }
    return crossing;
}

/*
 * Follows the packets along the first `links` links, and returns the lost ones that got past them
 * all. A hop whose entry is not authentic has sent none on. A hop that takes no samples cannot say,
 * so the links on both sides of it get the charge.
 */
static uint64_t follow(struct aodv_context *ctx, const struct watch *watch,
                       const struct chain *chain, size_t links, uint64_t arrived, uint64_t lost,
                       enum trouble *trouble)
{
    uint64_t going = lost;

    for (size_t i = 0; i < MIN(links, chain->trusted + 1); i++) {
        size_t seeing = i;

        while (seeing + 1 < chain->trusted && (chain->entries[seeing].flags & ENTRY_BLIND))
            seeing++;

        uint64_t sent_on = seeing < chain->trusted ? going & chain->entries[seeing].has : 0;
        struct crossing crossing =
            describe(ctx, watch, chain, i, arrived | going, going & ~sent_on);

        if (trouble) {
            enum trouble here = evidence_weigh(ctx, &crossing);

            *trouble = MAX(*trouble, here);
        } else {
            evidence_count(ctx, &crossing);
        }
        if (seeing == i)
            going = sent_on;
    }
    return going;
}

static size_t size_of(uint64_t set)
{
    return (size_t)__builtin_popcountll(set);
}

static double share_of(uint64_t part, uint64_t whole)
{
    return whole ? (double)size_of(part & whole) / (double)size_of(whole) : 0;
}

/* Both ends now have the secret, since the destination's report shows that it has the key. */
static void share_secret(struct aodv_context *ctx, struct watch *watch, const struct chain *chain)
{
    uint8_t key[AODV_KEY_SIZE], secret[AODV_KEY_SIZE];
    struct aodv_addr end = chain->path.hops[chain->count - 1];

    if (!(watch->round.audit.flags & AUDIT_KEYED) ||
        !aodv_shared_key(ctx, end, watch->flow.dest, key))
        return;
    sampling_secret(key, secret);
    aodv_flow_secret(ctx, watch->flow.source, watch->flow.dest, secret);
    if (!watch->secret_since || !aodv_addr_equal(end, watch->secret_with))
        watch->secret_since = aodv_now(ctx) + AODV_SECOND;
    watch->secret_with = end;
}

enum trouble probes_settle(struct aodv_context *ctx, struct watch *watch, const struct chain *chain)
{
    uint64_t arrived = chain->entries[chain->count - 1].has;
    uint64_t lost = lost_probes(ctx, watch, chain, arrived);
    uint64_t silenced = 0, followed = 0, hidden = 0;
    size_t links = unchanged_links(watch, chain);
    enum trouble trouble = TROUBLE_NONE;

    if (chain->entries[chain->count - 1].flags & ENTRY_BLIND) {
        close_probes(watch, UINT64_MAX);
        return TROUBLE_NONE;
    }
    for (size_t i = 0; i < watch->round.audit.print_count; i++) {
        const struct probe *probe = &watch->probes[i];

        silenced |= (uint64_t)probe->silenced << i;
        hidden |= (uint64_t)probe->hidden << i;
        followed |= (uint64_t)(!probe->strayed && !probe->hidden) << i;
    }
    if (silenced & (arrived | lost))
        evidence_explain_silence(ctx, watch->silent_hop, watch->flow.dest,
                                 share_of(lost, silenced & (arrived | lost)) -
                                     usual_path_loss(ctx, &chain->path));
    watch->broke_unjudged &= !arrived;
    watch->on_trial &= !(arrived & ~silenced);
    follow(ctx, watch, chain, links, arrived & followed, lost & followed, NULL);

    uint64_t unlocated =
        follow(ctx, watch, chain, links, arrived & followed, lost & followed, &trouble) |
        (lost & ~followed & ~silenced);
    /* Hidden packets are lost wherever the others are. */
    double usual = fmax(usual_path_loss(ctx, &chain->path),
                        hidden ? share_of(lost & ~unlocated, followed & (arrived | lost)) : 0);
    if (note_unlocated(ctx, watch, size_of(arrived & (hidden ? hidden : arrived)),
                       size_of(unlocated), usual) &&
        trouble < TROUBLE_POOR_LINK) {
        /* A pinned path does not change, so some relay spares just the packets that it can see are
         * watched.
         */
        for (size_t i = 0; watch->pinned && i < chain->count; i++)
            evidence_silence(ctx, path_hop(ctx, &chain->path, i), false);
        steering_seek(ctx, watch, TROUBLE_UNJUDGED);
    }
    close_probes(watch, arrived | lost);
    if (links < chain->count)
        mark_strayed(watch);
    share_secret(ctx, watch, chain);

    /* The packets since the last that arrived. */
    size_t tail = watch->probe_count + (arrived ? 0 : size_of(lost));
    if (tail >= (arrived ? TAIL_FOR_DOUBT : 1) &&
        pow(usual_path_loss(ctx, &chain->path), (double)tail) < CHANCE_FOR_DOUBT)
        return MAX(trouble, TROUBLE_DOUBT);
    return trouble;
}
