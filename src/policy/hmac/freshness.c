#include "policy/hmac/hmac.h"

#include "wire/numbers.h"

#include <stdlib.h>
#include <string.h>

#define FLAG_ANSWER 0x80
#define WINDOW 256
#define MAX_HELD 256
#define MAX_HELD_PER_PEER 32
/* After this, a neighbor must show that it is still in range. */
#define LONGEST_SILENCE (30 * AODV_SECOND)
/* Behind a long queue, a message may be as old as this many of the round trips measured lately. */
#define ROUND_TRIPS_OF_DELAY 3
#define CHALLENGE_TRIES 6
/* The first wait for an answer, before any has been timed and at the least. A challenge is among a
 * node's first messages, so the engine may know nothing of the channel yet. */
#define BLIND_WAIT AODV_SECOND
#define LEAST_WAIT (30 * AODV_MS)

struct peer {
    struct aodv_addr addr;

    bool known;
    struct stamp newest;
    aodv_time newest_sent; /* by this node's clock: no later than it was really sent */
    aodv_time heard_at;
    uint8_t seen[WINDOW / 8]; /* a ring of bits, up to the newest counter */

    unsigned tries;    /* of the open challenge; 0 if there is none */
    uint32_t nonce[2]; /* of the first try; each later one adds 1 to the second half */
    unsigned interface, held;
    aodv_time asked_at[CHALLENGE_TRIES];
};

/* The last challenge that was answered, for each index that a neighbor has asked under. */
struct asker {
    struct asker_key {
        struct aodv_addr addr;
        uint64_t index;
    } key;
    uint32_t counter;
};

/* A message that waits for its sender's answer. */
struct held {
    struct held_key {
        struct aodv_addr from;
        struct stamp stamp;
    } key;
    aodv_time since;
    struct aodv_message msg;
    struct aodv_unreachable unreachable[MAX_SEALED_UNREACHABLE];
};

bool freshness_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_EXPIRING(ctx, state->peers, struct peer, addr, MAX_NEIGHBORS, MEMORY) &&
           ENSURE_EXPIRING(ctx, state->held, struct held, key, MAX_HELD, MEMORY) &&
           ENSURE_EXPIRING(ctx, state->askers, struct asker, key, MAX_NEIGHBORS, MEMORY);
}

static aodv_time sent_at(const struct peer *peer, struct stamp stamp)
{
    return peer->newest_sent + aodv_seq_ahead(stamp.clock_ms, peer->newest.clock_ms) * AODV_MS;
}

/* The clocks may also have drifted, or one node slept. A challenge sets that right. */
static bool is_timely(struct aodv_context *ctx, const struct peer *peer, struct stamp stamp)
{
    const struct options *opt = aodv_options(ctx);

    return peer->known && stamp.index == peer->newest.index &&
           aodv_now(ctx) - peer->heard_at < LONGEST_SILENCE &&
           llabs(aodv_now(ctx) - sent_at(peer, stamp)) <=
               aodv_wait(ctx, opt->max_delay, ROUND_TRIPS_OF_DELAY);
}

static void slide(struct peer *peer, struct stamp stamp)
{
    uint32_t steps = MIN(stamp.counter - peer->newest.counter, WINDOW);

    for (uint32_t counter = stamp.counter; steps > 0; steps--, counter--)
        clrbit(peer->seen, counter % WINDOW);
    peer->newest_sent = sent_at(peer, stamp);
    peer->newest = stamp;
}

static bool is_spent(const struct peer *peer, struct stamp stamp)
{
    return peer->known && stamp.index == peer->newest.index &&
           stamp.counter <= peer->newest.counter &&
           (peer->newest.counter - stamp.counter >= WINDOW ||
            isset(peer->seen, stamp.counter % WINDOW));
}

bool freshness_is_spent(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    const struct peer *peer = aodv_table_get(state->peers, &msg->from);
    struct stamp stamp;

    return peer && seal_stamp(msg, &stamp) && is_spent(peer, stamp);
}

static void spend(struct aodv_context *ctx, struct peer *peer, struct stamp stamp)
{
    if (stamp.counter > peer->newest.counter)
        slide(peer, stamp);
    setbit(peer->seen, stamp.counter % WINDOW);
    peer->heard_at = aodv_now(ctx);
}

static void send_nonce(struct aodv_context *ctx, struct aodv_addr to, unsigned interface,
                       uint8_t flags, const uint32_t nonce[2])
{
    bool broadcast = link_address_is_disputed(ctx, to, interface);

    aodv_send(ctx,
              &(struct aodv_message){.to = broadcast ? NO_ADDRESS : to,
                                     .interface = interface,
                                     .ttl = 1,
                                     .type = MSG_FRESHNESS,
                                     .flags = flags,
                                     .id = nonce[0],
                                     .dest_seq = nonce[1],
                                     .dest = to,
                                     .origin = aodv_self(ctx)->addr},
              NULL);
}

/* The waits double. */
static aodv_time next_try(struct aodv_context *ctx, const struct peer *peer)
{
    const struct state *state = aodv_state(ctx);
    aodv_time first_wait = aodv_wait(ctx, state->has_timed ? LEAST_WAIT : BLIND_WAIT, 2);

    return peer->asked_at[peer->tries - 1] + (first_wait << (peer->tries - 1));
}

static void ask(struct aodv_context *ctx, struct peer *peer)
{
    struct state *state = aodv_state(ctx);
    uint32_t nonce[2] = {peer->nonce[0], peer->nonce[1] + peer->tries};

    state->challenges++;
    peer->asked_at[peer->tries++] = aodv_now(ctx);
    aodv_wake(ctx, next_try(ctx, peer));
    send_nonce(ctx, peer->addr, peer->interface, 0, nonce);
}

/* A node hears each flood from all of its neighbors. Where they move, challenging each one for a
 * copy that adds nothing would take more airtime than the flood. */
static bool is_needless(struct aodv_context *ctx, const struct aodv_message *msg)
{
    if (aodv_addr_is_set(msg->to))
        return false;
    return (msg->kind == AODV_KIND_REQUEST || msg->kind == AODV_KIND_REPLY) &&
           !aodv_owns(ctx, msg->origin) && aodv_seen(ctx, msg);
}

static void hold(struct aodv_context *ctx, struct peer *peer, const struct aodv_message *msg,
                 struct stamp stamp)
{
    struct state *state = aodv_state(ctx);
    struct held_key key = {msg->from, stamp};

    if (peer->held == MAX_HELD_PER_PEER || aodv_table_get(state->held, &key))
        return;

    struct held *held = aodv_table_put(state->held, &key);
    if (!held)
        return;
    peer->held++;
    state->held_back++;
    held->since = aodv_now(ctx);
    held->msg = *msg;
    if (msg->unreachable)
        held->msg.unreachable = memcpy(held->unreachable, msg->unreachable,
                                       msg->unreachable_count * sizeof *msg->unreachable);
}

static void close_challenge(struct aodv_context *ctx, struct peer *peer)
{
    struct state *state = aodv_state(ctx);

    peer->tries = peer->held = 0;
    AODV_TABLE_FOREACH(struct held, held, state->held) {
        if (!aodv_addr_equal(held->key.from, peer->addr))
            continue;
        if (is_timely(ctx, peer, held->key.stamp))
            aodv_redeliver_after(ctx, &held->msg, aodv_now(ctx) - held->since);
        else
            state->replayed += peer->known;
        aodv_table_delete(state->held, held);
    }
}

bool freshness_admit(struct aodv_context *ctx, const struct aodv_message *msg, struct stamp stamp)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct peer *peer = aodv_table_put(state->peers, &msg->from);

    if (!peer)
        return false;

    bool timely = is_timely(ctx, peer, stamp);
    /* What was sent before this node started may have been accepted in its last life. */
    if (is_spent(peer, stamp) ||
        (timely && stamp.counter < peer->newest.counter && sent_at(peer, stamp) < state->started)) {
        state->replayed++;
        return false;
    }
    if (timely) {
        if (stamp.counter > peer->newest.counter)
            link_address_take_fresh(ctx, msg);
        spend(ctx, peer, stamp);
        return true;
    }
    if (opt->require && is_needless(ctx, msg))
        return false;
    link_address_take_unproven(ctx, msg);
    if (opt->require)
        hold(ctx, peer, msg, stamp);
    if (peer->tries == 0) {
        aodv_random(ctx, peer->nonce, sizeof peer->nonce);
        peer->interface = msg->interface;
        ask(ctx, peer);
    }
    return false;
}

static void take_answer(struct aodv_context *ctx, struct peer *peer, struct stamp stamp,
                        aodv_time asked_at)
{
    struct state *state = aodv_state(ctx);

    aodv_note_round_trip(ctx, aodv_now(ctx) - asked_at);
    /* Other challenges may now be overdue. */
    if (!state->has_timed)
        aodv_wake(ctx, aodv_now(ctx));
    state->has_timed = true;
    if (!peer->known || stamp.index != peer->newest.index) {
        memset(peer->seen, 0, sizeof peer->seen);
        peer->newest = stamp;
        peer->known = true;
    }
    if (!is_spent(peer, stamp))
        spend(ctx, peer, stamp);
    /* The answer was made after the question; a millisecond more allows for rounding. */
    peer->newest_sent += asked_at - AODV_MS - sent_at(peer, stamp);
    peer->heard_at = aodv_now(ctx);
    close_challenge(ctx, peer);
}

static void answer(struct aodv_context *ctx, const struct aodv_message *msg, struct stamp stamp)
{
    struct state *state = aodv_state(ctx);
    struct asker *asker =
        aodv_table_put(state->askers, &(struct asker_key){msg->from, stamp.index});

    if (!asker)
        return;
    asker->counter = stamp.counter;
    link_address_take_unproven(ctx, msg);
    send_nonce(ctx, msg->from, msg->interface, FLAG_ANSWER, (uint32_t[]){msg->id, msg->dest_seq});
}

/*
 * A challenge cannot be known to be new, or two strangers would wait for each other. So each
 * is answered once. A limit on the rate would let recordings use up the true asker's share.
 */
bool freshness_is_moot(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    const struct peer *peer = aodv_table_get(state->peers, &msg->from);
    struct stamp stamp;

    if (!aodv_owns(ctx, aodv_addr_is_set(msg->to) ? msg->to : msg->dest) ||
        !seal_stamp(msg, &stamp))
        return true;
    if (msg->flags & FLAG_ANSWER)
        return !peer || msg->id != peer->nonce[0] || msg->dest_seq - peer->nonce[1] >= peer->tries;

    const struct asker *asker =
        aodv_table_get(state->askers, &(struct asker_key){msg->from, stamp.index});
    bool answered = asker && stamp.counter <= asker->counter;
    state->replayed += answered;
    return answered;
}

void freshness_receive(struct aodv_context *ctx, const struct aodv_message *msg, struct stamp stamp)
{
    const struct state *state = aodv_state(ctx);
    struct peer *peer = aodv_table_get(state->peers, &msg->from);

    if (!(msg->flags & FLAG_ANSWER)) {
        answer(ctx, msg, stamp);
    } else if (peer) {
        link_address_take_fresh(ctx, msg);
        take_answer(ctx, peer, stamp, peer->asked_at[msg->dest_seq - peer->nonce[1]]);
    }
}

void freshness_timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct peer, peer, state->peers) {
        if (peer->tries == 0)
            continue;
        if (aodv_now(ctx) < next_try(ctx, peer))
            aodv_wake(ctx, next_try(ctx, peer));
        else if (peer->tries < CHALLENGE_TRIES)
            ask(ctx, peer);
        else
            close_challenge(ctx, peer);
    }
}
