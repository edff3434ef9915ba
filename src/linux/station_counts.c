#include "linux/station_counts.h"

#include <sys/param.h>

/* Counts that span more than this say little about the link as it is now. */
#define LONGEST_INTERVAL AODV_SECOND
/* The kernel keeps `heard` in its ticks, of up to 10 ms, so the same moment reads a little
 * differently each time. */
#define HEARD_ERROR (20 * AODV_MS)

/* The totals wrap around. One that falls belongs to a station that has joined anew. */
static bool fell(uint32_t before, uint32_t after)
{
    return after - before > INT32_MAX;
}

static bool follows(const struct station_counts *counts, const struct station_sample *sample,
                    aodv_time now)
{
    return counts->sampled && now - counts->sampled <= LONGEST_INTERVAL &&
           !fell(counts->sent, sample->sent) && !fell(counts->failed, sample->failed) &&
           !fell(counts->retries, sample->retries);
}

/* Takes as much of `*amount` as it can from `*pool`, and returns how much that was. */
static uint32_t deduct(uint32_t *pool, uint32_t *amount)
{
    uint32_t taken = MIN(*pool, *amount);

    *pool -= taken;
    *amount -= taken;
    return taken;
}

static uint32_t count_delivered(struct station_counts *counts, const struct station_sample *sample)
{
    uint32_t older = counts->waiting, newer = sample->sent - counts->sent;
    uint32_t failed = sample->failed - counts->failed;
    bool is_failing = failed > 0;
    bool is_heard = sample->heard > MAX(counts->sampled, counts->heard + HEARD_ERROR);

    deduct(&older, &failed);
    deduct(&newer, &failed);
    counts->overstated += deduct(&counts->revocable, &failed);
    counts->waiting = newer;
    if (!is_heard || !sample->tells_failures)
        return 0;

    /* A station that cannot hear this one is still heard, by its beacons. So while frames fail, the
     * newest get another interval in which to fail too. */
    uint32_t delivered = is_failing ? older : older + newer;
    if (!is_failing)
        counts->waiting = 0;
    if (delivered)
        counts->revocable = delivered;
    deduct(&delivered, &counts->overstated);
    return delivered;
}

struct aodv_link_report station_counts_update(struct station_counts *counts,
                                              const struct station_sample *sample, aodv_time now)
{
    /* Until a frame is sent, the rate is only where rate control will begin. */
    struct aodv_link_report report = {.bits_per_second =
                                          sample->sent ? sample->bits_per_second : 0};

    if (follows(counts, sample, now)) {
        report.delivered = count_delivered(counts, sample);
        report.failed = sample->failed - counts->failed;
        report.retries = sample->retries - counts->retries;
    } else {
        *counts = (struct station_counts){0};
    }
    counts->sampled = now;
    counts->heard = sample->heard;
    counts->sent = sample->sent;
    counts->failed = sample->failed;
    counts->retries = sample->retries;
    return report;
}
