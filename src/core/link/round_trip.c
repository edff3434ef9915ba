#include "core/link/round_trip.h"

#include "core/node/timing.h"

#include <stdlib.h>

/* A busy host can take this long to let its daemon run. */
#define MIN_TIMEOUT (15 * AODV_MS)
/* Differences below this are noise from the two hosts, not airtime. */
#define HOST_NOISE 50 /* microseconds */
/* The headers of both frames, and the acknowledgment. */
#define EXCHANGE_OVERHEAD 100
/* An answer may have to wait for this much data to go first. */
#define BYTES_AHEAD 600
/* Until the speed is known, three round trips stand in for that, up to this long. */
#define LONGEST_GUESS (500 * AODV_MS)
/* A link's speed may change, so its quickest exchange does not count for ever. */
#define QUICKEST_LIFETIME (300 * AODV_SECOND)
#define SLOW_BYTE_TIME 25.0 /* 320 kbit/s */
/* Two exchanges that met a queue hardly ever take the same time to within this. */
#define SAME_TIME (AODV_MS / 4)
/* A padded exchange needs no more airtime than this many small data packets. */
#define PACKETS_PER_EXCHANGE 4
/* Below this the wire format cannot tell a time from "unknown". */
#define LEAST_BYTE_TIME 0.125

/* RFC 6298's estimator. One answer from a stalled neighbor must not slow the link's alarm for long,
 * so a sample counts for at most four times the timeout. */
static void smooth(struct link_times *times, aodv_time took)
{
    if (times->round_trip == 0) {
        times->round_trip = took;
        times->spread = took / 2;
        return;
    }
    took = MIN(took, 4 * MAX(times->round_trip + 4 * times->spread, MIN_TIMEOUT));
    times->spread += (llabs(took - times->round_trip) - times->spread) / 4;
    times->round_trip += (took - times->round_trip) / 8;
}

/* Under TCP every exchange waits in a queue, and times that. The link is then taken to be as fast
 * as the data that fills the queue, if its packets are large. */
static void note_queue(const struct aodv_node *node, struct neighbor *neighbor)
{
    struct link_times *times = &neighbor->times;

    FOR_EACH_NEIGHBOR(other, node) {
        aodv_time gap = neighbor_packet_gap(other);

        if (other->link.interface == neighbor->link.interface && gap > 0 &&
            node->now - other->use.at <= AODV_SECOND &&
            times->quickest_padded.took > PACKETS_PER_EXCHANGE * gap)
            times->queue_gap = times->queue_gap ? MIN(times->queue_gap, gap) : gap;
    }
    if (times->quickest_padded.took <= PACKETS_PER_EXCHANGE * times->queue_gap)
        times->queue_gap = 0;
}

void round_trip_note(struct aodv_node *node, struct neighbor *neighbor, aodv_time took, size_t size,
                     enum exchange_kind kind)
{
    struct link_times *times = &neighbor->times;
    bool padded = kind == EXCHANGE_PADDED;
    struct exchange *best = padded ? &times->quickest_padded : &times->quickest;

    took = MAX(took, 1);
    smooth(times, took);
    times->latest = took;
    times->timed_by_check |= kind == EXCHANGE_CHECK;
    timing_note_exchange(node, took);
    if (kind == EXCHANGE_OTHER && best->count > 0)
        return;
    bool agrees = best->count > 0 && llabs(took - best->took) <= SAME_TIME;
    /* One that is much smaller also takes over, as a signed message is no baseline for padding. */
    if (best->count == 0 || took < best->took || size + PADDING_SIZE / 2 < best->size ||
        node->now - best->at > QUICKEST_LIFETIME)
        *best = (struct exchange){took, node->now, size, best->count};
    best->firm |= agrees;
    best->count += kind != EXCHANGE_OTHER;
    note_queue(node, neighbor);
}

void round_trip_note_speed(struct neighbor *neighbor, double byte_time, bool by_radio)
{
    struct link_times *times = &neighbor->times;

    if (by_radio || !times->stated_by_radio) {
        times->stated_byte_time = byte_time > 0 ? MAX(byte_time, LEAST_BYTE_TIME) : 0;
        times->stated_by_radio = by_radio;
    }
}

static double per_byte(aodv_time took, size_t size)
{
    return MAX((double)(took - HOST_NOISE) / (double)size, LEAST_BYTE_TIME);
}

static double bound_by(struct exchange exchange)
{
    return exchange.took ? per_byte(exchange.took, exchange.size + EXCHANGE_OVERHEAD) : 0;
}

double round_trip_byte_time_bound(const struct neighbor *neighbor)
{
    double small = bound_by(neighbor->times.quickest),
           padded = bound_by(neighbor->times.quickest_padded);
    double bound = small > 0 && padded > 0 ? MIN(small, padded) : small + padded;

    return neighbor->times.queue_gap ? MIN(bound, per_byte(neighbor->times.queue_gap, LARGE_PACKET))
                                     : bound;
}

static double measured_byte_time(const struct neighbor *neighbor)
{
    struct exchange small = neighbor->times.quickest, padded = neighbor->times.quickest_padded;

    if (neighbor->times.stated_by_radio)
        return neighbor->times.stated_byte_time;
    /* If the padded exchange was the quicker, then the small ones all met a queue. */
    if (!small.count || padded.size < small.size + PADDING_SIZE / 2 ||
        padded.took + SAME_TIME < small.took)
        return 0;
    /* A difference within SAME_TIME is noise, and would make equal links look unlike. One of twice
     * that counts in full. */
    aodv_time longer = padded.took - small.took;
    return MIN(per_byte(MIN(longer, 2 * (longer - SAME_TIME)), padded.size - small.size),
               round_trip_byte_time_bound(neighbor));
}

/* A queue that delayed the padded exchange makes a link look slow, and one that delayed the small
 * ones makes it look fast. A second exchange that agrees rules this out, but a really slow link
 * cannot afford to wait for one.
 */
static bool is_well_measured(const struct neighbor *neighbor)
{
    const struct link_times *times = &neighbor->times;
    double measured = measured_byte_time(neighbor);

    if (times->stated_by_radio ||
        (measured > SLOW_BYTE_TIME && 2 * measured > round_trip_byte_time_bound(neighbor) &&
         MIN(times->round_trip, times->latest) < 2 * times->quickest_padded.took))
        return true;
    return times->quickest.firm && times->timed_by_check && times->quickest_padded.firm &&
           measured > 0;
}

double round_trip_byte_time(const struct neighbor *neighbor)
{
    double stated = neighbor->times.stated_byte_time;

    if (stated == 0)
        return measured_byte_time(neighbor);

    /* The neighbor's figure may be too high, but only what is certain here can show that. */
    double own = is_well_measured(neighbor) ? measured_byte_time(neighbor)
                                            : round_trip_byte_time_bound(neighbor);
    return own > 0 ? MIN(own, stated) : stated;
}

double round_trip_byte_time_to_report(const struct neighbor *neighbor)
{
    return is_well_measured(neighbor) ? measured_byte_time(neighbor) : 0;
}

bool round_trip_speed_is_sure(const struct neighbor *neighbor)
{
    return neighbor->times.stated_byte_time > 0 || is_well_measured(neighbor);
}

aodv_time round_trip_timeout(const struct aodv_node *node, const struct neighbor *neighbor)
{
    const struct link_times *times = &neighbor->times;
    double byte_time = round_trip_byte_time(neighbor);
    aodv_time queueing = byte_time > 0 ? (aodv_time)(BYTES_AHEAD * byte_time)
                                       : MIN(3 * times->round_trip, LONGEST_GUESS);

    if (times->round_trip == 0)
        return timing_is_measured(node) ? timing_wait(node, node->params->next_hop_wait, 2)
                                        : node->params->next_hop_wait;
    return MAX(times->round_trip + MAX(4 * times->spread, times->round_trip / 4) + queueing,
               MIN_TIMEOUT);
}
