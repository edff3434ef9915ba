/*
 * A shared radio channel, with no I/O and no clock of its own. The lab moves real frames through
 * it, and the model simulated ones.
 *
 * Nodes take turns, one try of one frame at a time, so there are no collisions. The caller offers
 * frames with channel_send(), and calls channel_run() whenever channel_deadline() comes. What
 * happens depends only on those calls and on the seed.
 */
#ifndef AODVD_LAB_CHANNEL_H
#define AODVD_LAB_CHANNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t channel_time; /* in microseconds */

#define CHANNEL_NEVER INT64_MAX
#define CHANNEL_BROADCAST (-1)
#define CHANNEL_DEFAULT_QUEUE 50

/* Only `nodes` and `rate` are required. Zero gives every other field its default. */
struct channel_config {
    double rate;        /* bits per second */
    int nodes;          /* they are numbered from 0 */
    unsigned overhead;  /* bytes that each try costs beyond the frame's size */
    unsigned queue;     /* frames that a node can hold, counting the one that it is sending */
    unsigned tries;     /* the most for one unicast; by default 1 */
    channel_time delay; /* from the end of a try to its arrival; the channel is free meanwhile */
    /*
     * In a fade, a link loses everything in both directions. These are the means of a fade's
     * length and of the clear time between two, both exponential. Traffic does not affect them.
     */
    channel_time fade_length, fade_gap;
    bool two_hop_turns; /* nodes more than two hops apart may send at once */
    uint64_t seed;
};

/* One direction between two nodes. */
struct channel_link {
    double loss; /* the chance that a try is lost, drawn anew for each receiver */
    double rate; /* of unicasts, if it is lower than the channel's; otherwise 0 */
};

struct channel_frame {
    int sender;
    int receiver; /* or CHANNEL_BROADCAST */
    size_t size;  /* of the whole Ethernet frame, in bytes */
    void *payload;
};

/* All but `hears` may call channel_send(). `fate` and `release` may be NULL. */
struct channel_callbacks {
    /* Whether `receiver` hears `sender` now. If so, it may fill in `link`, which starts as zero. */
    bool (*hears)(void *user, int sender, int receiver, struct channel_link *link);
    /* A frame arrives, at most once for each receiver. Only its receiver gets a unicast. */
    void (*deliver)(void *user, const struct channel_frame *frame, int receiver, channel_time when);
    /*
     * The last try of a unicast has ended. An acknowledgment takes no time and is not lost by
     * chance, but it does need a link back that lets something through.
     */
    void (*fate)(void *user, const struct channel_frame *frame, unsigned tries, bool acknowledged,
                 channel_time when);
    /* The channel is done with the payload of a frame that it accepted. */
    void (*release)(void *user, void *payload);
};

/* What one node has done so far. */
struct channel_counters {
    uint64_t frames;  /* accepted into its queue */
    uint64_t dropped; /* refused, because the queue was full */
    uint64_t tries;
    channel_time airtime;
};

struct channel;

/* Returns NULL if the config makes no sense. Like the rest, it aborts if memory runs out. */
struct channel *channel_new(const struct channel_config *config,
                            const struct channel_callbacks *callbacks, void *user,
                            channel_time now);
/* Releases the payloads of the frames that are still under way. */
void channel_free(struct channel *channel);

/*
 * Queues a frame, and makes no callback. If the sender's queue is full it returns false, and the
 * payload stays the caller's.
 */
bool channel_send(struct channel *channel, const struct channel_frame *frame, channel_time now);
/* When channel_run() next has work, or CHANNEL_NEVER. Ask again after each send or run. */
channel_time channel_deadline(const struct channel *channel);
/* Does all that is due by `now`, each thing at its own time, so a late call wastes no airtime. */
void channel_run(struct channel *channel, channel_time now);

const struct channel_counters *channel_counters(const struct channel *channel, int node);

#endif
