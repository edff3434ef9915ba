#include "channel.h"

#include "base/queue.h"
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct frame {
    struct channel_frame public;
    channel_time offered;
    unsigned tries;
    unsigned holders; /* its sender's queue, and each arrival to come */
    bool received;    /* a unicast's receiver discards any further copy */
    TAILQ_ENTRY(frame) next;
};

struct arrival {
    struct frame *frame;
    int receiver;
    channel_time when;
    TAILQ_ENTRY(arrival) next;
};

/* A station that has frames is either in the list `sending` or in the list `waiting`. */
struct station {
    TAILQ_HEAD(, frame) queue;
    unsigned queued;
    channel_time try_ends;
    struct channel_counters counters;
    TAILQ_ENTRY(station) next;
};

/* Each pair of nodes has its own streams of chance, so that other links cannot disturb them. */
struct pair {
    bool seeded, faded;
    channel_time spell_ends; /* of the fade, or of the clear time */
    uint64_t fade_random, loss_random[2];
};

TAILQ_HEAD(stations, station);

struct channel {
    struct channel_config config;
    struct channel_callbacks callbacks;
    void *user;
    channel_time began, now;
    channel_time next_turns; /* when a waiting station may next be able to start */
    struct station *stations;
    struct pair *pairs;
    struct stations sending;        /* by the ends of their tries */
    struct stations waiting;        /* longest first */
    TAILQ_HEAD(, arrival) arrivals; /* in order, since all have the same delay */
    bool *claimed;                  /* for each node; see claim() */
};

static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);

    if (!memory)
        abort();
    return memory;
}

static channel_time earlier(channel_time a, channel_time b)
{
    return a < b ? a : b;
}

/* SplitMix64. */
static uint64_t draw(uint64_t *state)
{
    uint64_t bits = *state += 0x9e3779b97f4a7c15;

    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

/* From 0 up to, but not including, 1. */
static double uniform(uint64_t *state)
{
    return (double)(draw(state) >> 11) * 0x1p-53;
}

static channel_time spell_length(const struct channel *channel, struct pair *pair)
{
    channel_time mean = pair->faded ? channel->config.fade_length : channel->config.fade_gap;

    return 1 + (channel_time)(-log(1 - uniform(&pair->fade_random)) * (double)mean);
}

static struct pair *pair_of(struct channel *channel, int a, int b)
{
    const struct channel_config *config = &channel->config;
    size_t low = (size_t)(a < b ? a : b), high = (size_t)(a < b ? b : a);
    size_t index = high * (high - 1) / 2 + low;
    struct pair *pair = &channel->pairs[index];

    if (!pair->seeded) {
        uint64_t random = config->seed;

        random = draw(&random) + index;
        pair->fade_random = draw(&random);
        pair->loss_random[0] = draw(&random);
        pair->loss_random[1] = draw(&random);
        pair->faded = uniform(&random) * (double)(config->fade_length + config->fade_gap) <
                      (double)config->fade_length;
        pair->spell_ends =
            config->fade_length ? channel->began + spell_length(channel, pair) : CHANNEL_NEVER;
        pair->seeded = true;
    }
    while (pair->spell_ends <= channel->now) {
        pair->faded = !pair->faded;
        pair->spell_ends += spell_length(channel, pair);
    }
    return pair;
}

static bool hears(const struct channel *channel, int sender, int receiver,
                  struct channel_link *link)
{
    *link = (struct channel_link){0};
    return sender != receiver && channel->callbacks.hears(channel->user, sender, receiver, link);
}

static bool gets_through(struct channel *channel, int sender, int receiver)
{
    struct channel_link link;

    if (!hears(channel, sender, receiver, &link))
        return false;

    struct pair *pair = pair_of(channel, sender, receiver);
    return uniform(&pair->loss_random[sender < receiver]) >= link.loss && !pair->faded;
}

static void let_go(struct channel *channel, struct frame *frame)
{
    if (--frame->holders)
        return;
    if (channel->callbacks.release)
        channel->callbacks.release(channel->user, frame->public.payload);
    free(frame);
}

static void plan_arrival(struct channel *channel, struct frame *frame, int receiver)
{
    struct arrival *arrival = allocate(1, sizeof *arrival);

    *arrival = (struct arrival){frame, receiver, channel->now + channel->config.delay};
    frame->holders++;
    TAILQ_INSERT_TAIL(&channel->arrivals, arrival, next);
}

static void arrive(struct channel *channel)
{
    struct arrival *arrival = TAILQ_FIRST(&channel->arrivals);

    TAILQ_REMOVE(&channel->arrivals, TAILQ_FIRST(&channel->arrivals), next);
    channel->callbacks.deliver(channel->user, &arrival->frame->public, arrival->receiver,
                               channel->now);
    let_go(channel, arrival->frame);
    free(arrival);
}

static channel_time airtime(const struct channel *channel, const struct channel_frame *frame)
{
    double rate = channel->config.rate;
    struct channel_link link;

    if (frame->receiver != CHANNEL_BROADCAST &&
        hears(channel, frame->sender, frame->receiver, &link) && link.rate > 0)
        rate = fmin(rate, link.rate);
    return (channel_time)ceil((double)(frame->size + channel->config.overhead) * 8e6 / rate);
}

static void start_try(struct channel *channel, struct station *station)
{
    struct frame *frame = TAILQ_FIRST(&station->queue);
    channel_time length = airtime(channel, &frame->public);
    struct station *later;

    frame->tries++;
    station->counters.tries++;
    station->counters.airtime += length;
    station->try_ends = channel->now + length;
    TAILQ_REMOVE(&channel->waiting, station, next);
    TAILQ_FOREACH(later, &channel->sending, next)
        if (later->try_ends > station->try_ends)
            break;
    TAILQ_INSERT_BEFORE(&channel->sending, later, station, next);
}

/* Returns whether the try was acknowledged. */
static bool end_unicast(struct channel *channel, struct frame *frame)
{
    int from = frame->public.sender, to = frame->public.receiver;
    struct channel_link back;

    if (!gets_through(channel, from, to))
        return false;
    if (!frame->received)
        plan_arrival(channel, frame, to);
    frame->received = true;
    return hears(channel, to, from, &back) && back.loss < 1;
}

static void end_try(struct channel *channel)
{
    struct station *station = TAILQ_FIRST(&channel->sending);
    struct frame *frame = TAILQ_FIRST(&station->queue);
    bool unicast = frame->public.receiver != CHANNEL_BROADCAST;
    bool acknowledged = unicast && end_unicast(channel, frame);
    bool done = !unicast || acknowledged || frame->tries == channel->config.tries;

    for (int node = 0; !unicast && node < channel->config.nodes; node++)
        if (gets_through(channel, frame->public.sender, node))
            plan_arrival(channel, frame, node);
    if (done) {
        TAILQ_REMOVE(&station->queue, TAILQ_FIRST(&station->queue), next);
        station->queued--;
    }
    TAILQ_REMOVE(&channel->sending, station, next);
    if (station->queued)
        TAILQ_INSERT_TAIL(&channel->waiting, station, next);
    channel->next_turns = channel->now;
    if (!done)
        return;
    if (unicast && channel->callbacks.fate)
        channel->callbacks.fate(channel->user, &frame->public, frame->tries, acknowledged,
                                channel->now);
    let_go(channel, frame);
}

/*
 * Claims a station and its neighbors, and returns whether all of them were free. The claims of
 * two stations overlap exactly when they are within two hops of each other.
 */
static bool claim(struct channel *channel, const struct station *station)
{
    int self = (int)(station - channel->stations);
    struct channel_link link;
    bool all_free = true;

    for (int node = 0; node < channel->config.nodes; node++) {
        if (node == self || hears(channel, self, node, &link) ||
            hears(channel, node, self, &link)) {
            all_free = all_free && !channel->claimed[node];
            channel->claimed[node] = true;
        }
    }
    return all_free;
}

/* A station that must wait claims its place too, or its two sides could starve it by turns. */
static void give_turns(struct channel *channel)
{
    bool local = channel->config.two_hop_turns;
    struct station *station, *following;

    channel->next_turns = CHANNEL_NEVER;
    if (local && !TAILQ_EMPTY(&channel->waiting)) {
        memset(channel->claimed, 0, (size_t)channel->config.nodes * sizeof *channel->claimed);
        TAILQ_FOREACH(station, &channel->sending, next)
            claim(channel, station);
    }
    for (station = TAILQ_FIRST(&channel->waiting); station; station = following) {
        channel_time offered = TAILQ_FIRST(&station->queue)->offered;

        following = TAILQ_NEXT(station, next);
        if (offered > channel->now)
            channel->next_turns = earlier(channel->next_turns, offered);
        else if (local ? claim(channel, station) : TAILQ_EMPTY(&channel->sending))
            start_try(channel, station);
    }
}

struct channel *channel_new(const struct channel_config *config,
                            const struct channel_callbacks *callbacks, void *user, channel_time now)
{
    if (config->nodes < 1 || !(config->rate >= 1) || config->delay < 0 || config->fade_length < 0 ||
        config->fade_gap < 0 || (config->fade_length && !config->fade_gap))
        return NULL;

    size_t nodes = (size_t)config->nodes;
    struct channel *channel = allocate(1, sizeof *channel);
    *channel = (struct channel){
        .config = *config,
        .callbacks = *callbacks,
        .user = user,
        .began = now,
        .now = now,
        .next_turns = CHANNEL_NEVER,
        .stations = allocate(nodes, sizeof *channel->stations),
        .pairs = allocate(nodes * (nodes - 1) / 2 + 1, sizeof *channel->pairs),
        .claimed = allocate(nodes, sizeof *channel->claimed),
    };
    if (!config->queue)
        channel->config.queue = CHANNEL_DEFAULT_QUEUE;
    if (!config->tries)
        channel->config.tries = 1;
    return channel;
}

void channel_free(struct channel *channel)
{
    if (!channel)
        return;
    for (struct arrival *arrival = TAILQ_FIRST(&channel->arrivals), *rest; arrival;
         arrival = rest) {
        rest = TAILQ_NEXT(arrival, next);
        let_go(channel, arrival->frame);
        free(arrival);
    }
    for (int node = 0; node < channel->config.nodes; node++) {
        for (struct frame *frame = TAILQ_FIRST(&channel->stations[node].queue), *rest; frame;
             frame = rest) {
            rest = TAILQ_NEXT(frame, next);
            let_go(channel, frame);
        }
    }
    free(channel->stations);
    free(channel->pairs);
    free(channel->claimed);
    free(channel);
}

bool channel_send(struct channel *channel, const struct channel_frame *frame, channel_time now)
{
    assert(frame->sender >= 0 && frame->sender < channel->config.nodes);
    assert(frame->receiver >= CHANNEL_BROADCAST && frame->receiver < channel->config.nodes);

    struct station *station = &channel->stations[frame->sender];
    if (station->queued == channel->config.queue) {
        station->counters.dropped++;
        return false;
    }

    struct frame *queued = allocate(1, sizeof *queued);
    *queued =
        (struct frame){*frame, .offered = now > channel->now ? now : channel->now, .holders = 1};
    TAILQ_INSERT_TAIL(&station->queue, queued, next);
    station->counters.frames++;
    if (!station->queued++) {
        TAILQ_INSERT_TAIL(&channel->waiting, station, next);
        channel->next_turns = earlier(channel->next_turns, queued->offered);
    }
    return true;
}

static channel_time next_end(const struct channel *channel)
{
    const struct station *station = TAILQ_FIRST(&channel->sending);

    return station ? station->try_ends : CHANNEL_NEVER;
}

static channel_time next_arrival(const struct channel *channel)
{
    const struct arrival *arrival = TAILQ_FIRST(&channel->arrivals);

    return arrival ? arrival->when : CHANNEL_NEVER;
}

channel_time channel_deadline(const struct channel *channel)
{
    return earlier(channel->next_turns, earlier(next_end(channel), next_arrival(channel)));
}

void channel_run(struct channel *channel, channel_time now)
{
    channel_time due;

    while ((due = channel_deadline(channel)) <= now && due != CHANNEL_NEVER) {
        channel->now = due;
        if (due == next_end(channel))
            end_try(channel);
        else if (due == next_arrival(channel))
            arrive(channel);
        else
            give_turns(channel);
    }
}

const struct channel_counters *channel_counters(const struct channel *channel, int node)
{
    return &channel->stations[node].counters;
}
