#include "core/link/pace.h"

#include "core/link/cost.h"
#include "core/link/round_trip.h"
#include "core/tables/routes.h"

/* A break should cost about this many packets before it is noticed, and a slow flow one at most. */
#define PACKETS_PER_CHECK 3
#define SLOW_FLOW_INTERVAL (600 * AODV_MS)
#define RADIO_CHECK_INTERVAL (2 * AODV_SECOND)
/* On a link of 1 Mbit/s, a check every 100 ms takes 1% of the airtime. The interval grows with the
 * cube of the time for a byte, as a slow channel has so little to spare: it is 0.8 s at 500 kbit/s,
 * and 6 s at 250 kbit/s. */
#define PLENTIFUL_BYTE_TIME 8.0
#define PLENTIFUL_INTERVAL (100 * AODV_MS)
#define LONGEST_THRIFT (15 * AODV_SECOND)
/* However slow the link, a check for this many data packets adds little. */
#define PACKETS_PER_THRIFTY_CHECK 25
/* Checks that kept step with a steady flow would always meet the same queue. */
#define JITTER_PERCENT 10
/* All links of a path begin to carry data at once. If the checks that time them met, each would
 * measure the others' airtime as its own slowness. */
#define TIMING_JITTER_PERCENT 60
#define CHECKS_TO_TIME 12
#define SHARED_CHECKS 8
#define SAMPLES_TO_KNOW 32

/* One check in so many has each form. */
#define BROADCAST_PERIOD 4
#define PADDED_PERIOD 8
#define PADDED_SAMPLES 6
#define AFFORDABLE_THRIFT (2 * AODV_SECOND)

/* A link that begins to lose frames is costing data. So many checks then follow closely, to tell
 * soon how poor it is, and to let the other neighbors measure theirs. */
#define LOSSY_FACTOR 1.8 /* as from losing 4% of the data, or from two tries for each frame */
#define HEALED_FACTOR 1.4
#define HEAVY_LOSS 0.25
#define HURRIED_CHECKS 40
#define HURRY_FACTOR 3
#define LOSSY_SLOWDOWN 3
#define MOST_EXTRA_BEACONS 12
/* A queue hides the speed of a link too. Then the data that it carries shows what it can afford. */
#define PACKETS_PER_BEACON 4

#define FIRST_BACKOFF (500 * AODV_MS)
#define LONGEST_BACKOFF (32 * AODV_SECOND)
/* A link that is merely slow loses no data, and in a moving mesh it is often gone by then. */
#define FIRST_SURVEY_FOR_SPEED (4 * AODV_SECOND)
/* Where airtime is scarce, surveys and searches are this many times as far apart as checks. */
#define BACKOFF_THRIFT_FACTOR 8

/* 802.11 takes about this long to give up on a frame. A repeat that comes sooner only queues. */
#define RADIO_RETRY_TIME (40 * AODV_MS)
#define FALSE_ALARM_CHANCE 1e-4
#define FALSE_BREAK_CHANCE 1e-2
#define LEAST_TRIES 3
#define LEAST_RADIO_FAILURES 2
#define MOST_TRIES 16
/* Where tries are slow as well as often lost, more false alarms cost less than a longer wait. */
#define LONGEST_DOUBT AODV_SECOND
#define LONGEST_RETRY_WAIT (250 * AODV_MS)
/* Long enough to ride out a fade, or a search for another way. */
#define LEAST_SILENCE (400 * AODV_MS)
/* A burst of data can put this many bytes ahead of a check before any round trip shows it. */
#define FULL_QUEUE 65536
#define LONGEST_BACKLOG (500 * AODV_MS)

void pace_note_data(struct aodv_node *node, struct neighbor *neighbor, uint64_t packets)
{
    struct link_use *use = &neighbor->use;

    if (node->now - use->at > node->params->active_route_timeout) {
        use->survey = (struct backoff){node->now + FIRST_SURVEY_FOR_SPEED, FIRST_SURVEY_FOR_SPEED};
        use->jitter = (uint8_t)(node_random(node) % TIMING_JITTER_PERCENT);
    }
    if (use->at != node->now) {
        use->span = MIN(node->now - use->at, node->params->active_route_timeout);
        use->at = node->now;
        use->packets = 0;
    }
    use->packets += packets;
}

static double cautious_byte_time(const struct neighbor *neighbor)
{
    double byte_time = round_trip_byte_time(neighbor);

    return byte_time > 0 ? byte_time : round_trip_byte_time_bound(neighbor);
}

aodv_time pace_thrift(const struct neighbor *neighbor)
{
    double slowness = cautious_byte_time(neighbor) / PLENTIFUL_BYTE_TIME;

    return (aodv_time)MIN(slowness * slowness * slowness * PLENTIFUL_INTERVAL, LONGEST_THRIFT);
}

/* The least time between checks of a link that carries data. */
static aodv_time affordable_interval(const struct neighbor *neighbor)
{
    return MIN(pace_thrift(neighbor), PACKETS_PER_THRIFTY_CHECK * neighbor_packet_gap(neighbor));
}

bool pace_is_measured(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return cost_samples(node, neighbor) >= SAMPLES_TO_KNOW;
}

aodv_time pace_trial_interval(const struct neighbor *untried, const struct neighbor *in_use)
{
    aodv_time packets =
        round_trip_speed_is_sure(untried) ? PACKETS_PER_THRIFTY_CHECK : PACKETS_PER_BEACON;

    return MIN(pace_thrift(untried), packets * neighbor_packet_gap(in_use));
}

/* All the rest of the pace depends on the speed, so the first checks wait only until the discovery
 * has left the channel. */
static bool must_learn_speed(const struct neighbor *neighbor)
{
    return neighbor->answers && neighbor->use.checks < BROADCAST_PERIOD &&
           round_trip_byte_time(neighbor) == 0;
}

static bool is_lossy(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return node->params->metric == AODV_METRIC_COST && cost_of_loss(node, neighbor) > LOSSY_FACTOR;
}

/* A way around, which has two links at least, might be cheaper. */
static bool is_poor(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return node->params->metric == AODV_METRIC_COST && neighbor->cost > 2 * CLEAN_COST &&
           node->now - neighbor->use.at <= node->params->active_route_timeout;
}

static bool is_due(const struct aodv_node *node, struct backoff *backoff,
                   const struct neighbor *neighbor)
{
    if (node->now < backoff->at)
        return false;
    backoff->period = MIN(MAX(2 * backoff->period, FIRST_BACKOFF), LONGEST_BACKOFF);
    backoff->at =
        node->now + MAX(backoff->period, BACKOFF_THRIFT_FACTOR * affordable_interval(neighbor));
    return true;
}

static aodv_time wanted_interval(const struct aodv_node *node, const struct neighbor *neighbor,
                                 aodv_time packet_gap)
{
    const struct link_use *use = &neighbor->use;
    aodv_time least = node->params->link_check_interval;
    bool by_cost = node->params->metric == AODV_METRIC_COST;

    if (is_lossy(node, neighbor) && use->hurried < HURRIED_CHECKS)
        return least / HURRY_FACTOR;
    /* There each check takes several tries, and a break takes long to tell however soon it is
     * looked for. */
    if (is_lossy(node, neighbor))
        least *= LOSSY_SLOWDOWN;
    /* The radio has delivered the latest data, so a check need only show that the daemon runs. */
    if (neighbor->radio.delivered_at >= use->at - least)
        return MAX(least, RADIO_CHECK_INTERVAL);
    if (by_cost && ((neighbor->retried && use->hurried == 0) || !pace_is_measured(node, neighbor)))
        return least;
    return MAX(least, MIN(PACKETS_PER_CHECK * packet_gap, SLOW_FLOW_INTERVAL));
}

static aodv_time check_interval(const struct aodv_node *node, const struct neighbor *neighbor)
{
    if (must_learn_speed(neighbor))
        return MAX(node->params->link_check_interval, MIN(pace_thrift(neighbor), AODV_SECOND));
    return MAX(wanted_interval(node, neighbor, neighbor_packet_gap(neighbor)),
               MAX(affordable_interval(neighbor), 2 * neighbor->times.round_trip));
}

aodv_time pace_next_check(const struct aodv_node *node, const struct neighbor *neighbor)
{
    if (node->params->link_check_interval == 0 ||
        node->now - neighbor->use.at > node->params->active_route_timeout)
        return AODV_NEVER;
    if (!neighbor->answers)
        return MAX(neighbor->checked_at, neighbor->confirmed_at) + node->params->hello_interval;

    aodv_time interval = check_interval(node, neighbor);
    interval -= interval * neighbor->use.jitter / 100;
    /* With data both ways, one end does the checking, and the other waits a little longer. But each
     * needs some checks of its own first, or it would not know how soon to expect an answer. */
    if (neighbor->checked_us_at == neighbor->confirmed_at)
        interval += (neighbor->use.checks < CHECKS_TO_TIME ? -interval : interval) / 4;

    /* Any answer shows that the link works, but only checks measure it. */
    if (neighbor->use.checks < CHECKS_TO_TIME && !round_trip_speed_is_sure(neighbor))
        return (neighbor->use.checks ? neighbor->checked_at : neighbor->confirmed_at) + interval;

    aodv_time due = MAX(neighbor->checked_at, neighbor->confirmed_at) + interval;
    /* It waits likewise while the other family checks the link. A few checks of its own keep its
     * measurements fresh, and show that the neighbor still routes this family. */
    return MIN(MAX(due, neighbor->shared_at + interval + interval / 4),
               due + MAX(RADIO_CHECK_INTERVAL, SHARED_CHECKS * interval));
}

/* One padded exchange may have met a queue. More are made, as far as the link can afford them. */
static bool needs_padding(const struct neighbor *neighbor, unsigned number)
{
    const struct link_times *times = &neighbor->times;
    bool wants_more = times->quickest_padded.count < PADDED_SAMPLES &&
                      !times->quickest_padded.firm && pace_thrift(neighbor) < AFFORDABLE_THRIFT;

    if (!times->quickest.count || times->stated_by_radio)
        return false;
    if (times->quickest_padded.count == 0 && number < BROADCAST_PERIOD)
        return true;
    return number % (wants_more ? 2 : PADDED_PERIOD) == 0;
}

/* Padding is timed against a plain check, which a lossy link would otherwise never get. */
static bool needs_baseline(const struct neighbor *neighbor, unsigned number)
{
    return !round_trip_speed_is_sure(neighbor) && number % BROADCAST_PERIOD == BROADCAST_PERIOD - 1;
}

enum check_form pace_begin_check(struct aodv_node *node, struct neighbor *neighbor)
{
    struct link_use *use = &neighbor->use;
    unsigned number = use->checks++;
    bool lossy = is_lossy(node, neighbor);

    /* New loss starts afresh whatever backing off there has been. */
    if (lossy && use->hurried == 0)
        use->survey = use->search = (struct backoff){0};
    if (lossy)
        use->hurried++;
    else if (cost_of_loss(node, neighbor) < HEALED_FACTOR)
        use->hurried = 0;
    use->jitter =
        (uint8_t)(node_random(node) %
                  (round_trip_speed_is_sure(neighbor) ? JITTER_PERCENT : TIMING_JITTER_PERCENT));
    if (needs_padding(neighbor, number))
        return CHECK_PADDED;
    if (!neighbor->measures || node->params->metric != AODV_METRIC_COST ||
        neighbor->state != NEIGHBOR_UP || needs_baseline(neighbor, number))
        return CHECK_PLAIN;
    if (is_poor(node, neighbor) && is_due(node, &use->survey, neighbor))
        return CHECK_SURVEY;
    return lossy || number % BROADCAST_PERIOD == 1 ? CHECK_BROADCAST : CHECK_PLAIN;
}

unsigned pace_extra_beacons(const struct aodv_node *node, struct neighbor *neighbor)
{
    struct link_use *use = &neighbor->use;
    bool hurries = is_lossy(node, neighbor) && use->hurried < HURRIED_CHECKS;
    aodv_time thrift = round_trip_speed_is_sure(neighbor)
                           ? pace_thrift(neighbor)
                           : PACKETS_PER_BEACON * neighbor_packet_gap(neighbor);
    aodv_time gap = MAX(node->params->link_check_interval, thrift);

    if (node->params->metric != AODV_METRIC_COST || !neighbor->measures ||
        neighbor->state != NEIGHBOR_UP || use->checks == 0 || neighbor->times.round_trip == 0 ||
        !neighbor_carries_data(node, neighbor) || gap == 0 ||
        (pace_is_measured(node, neighbor) && !hurries))
        return 0;

    /* They make up only for the checks that a queue has kept away. On a link with none they would
     * just spoil the timing of this one. */
    aodv_time held_up = MIN(node->now - neighbor->checked_at, 3 * neighbor->times.round_trip);
    unsigned count = (unsigned)MIN(MAX(held_up / gap - 1, 0), MOST_EXTRA_BEACONS);
    use->hurried += use->hurried ? count : 0;
    return count;
}

/* Whether a slow link's rival loses frames matters little beside its speed, and would take long to
 * find out. */
static bool has_far_better_link(struct aodv_node *node, const struct neighbor *poor)
{
    /* One padded check that met a data packet makes a link look twice as slow as it is. On a fast
     * link, so does a busy CPU. */
    bool may_be_mistimed =
        !poor->times.stated_by_radio && cost_of_loss(node, poor) < HEALED_FACTOR &&
        (!poor->times.quickest_padded.firm || round_trip_byte_time(poor) < PLENTIFUL_BYTE_TIME);
    uint32_t margin = may_be_mistimed ? 4 : 2;
    /* Behind a full queue it takes seconds to measure a rival, so heavy loss gets one search first.
     */
    bool needs_no_proof = poor->use.search.period == 0 && cost_try_loss(node, poor) > HEAVY_LOSS &&
                          poor->times.round_trip > neighbor_packet_gap(poor);

    FOR_EACH_NEIGHBOR(other, node) {
        cost_update(node, other);
        if (other->state != NEIGHBOR_UP || other->suspect || margin * other->cost >= poor->cost)
            continue;
        if (needs_no_proof ||
            cost_at_worst(node, other) + cost_of_speed(node, other) < poor->cost ||
            2 * cost_of_speed(node, other) < cost_of_speed(node, poor))
            return true;
    }
    return false;
}

/* A neighbor that checks the link times it too. If the link is fast, its next check soon says so.
 */
static bool will_report_speed(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return neighbor->measures && node->now - neighbor->checked_us_at < LONGEST_THRIFT;
}

struct neighbor *pace_rival(const struct aodv_node *node, const struct neighbor *slow)
{
    if (!is_poor(node, slow) || !round_trip_speed_is_sure(slow) ||
        round_trip_byte_time(slow) < PLENTIFUL_BYTE_TIME / 2)
        return NULL;
    FOR_EACH_NEIGHBOR(other, node)
        if (other->state == NEIGHBOR_UP && node->now - other->heard_at < FIRST_SURVEY_FOR_SPEED &&
            other->times.round_trip > 0 && !other->checking && !will_report_speed(node, other) &&
            other->use.checks < BROADCAST_PERIOD && !round_trip_speed_is_sure(other))
            return other;
    return NULL;
}

bool pace_wants_search(struct aodv_node *node, struct neighbor *neighbor)
{
    struct backoff *search = &neighbor->use.search;

    return is_poor(node, neighbor) && node->now >= search->at &&
           has_far_better_link(node, neighbor) && is_due(node, search, neighbor);
}

unsigned pace_failures_to_lose(const struct aodv_node *node, const struct neighbor *neighbor)
{
    double fails = cost_frame_loss(node, neighbor), chance = fails * fails;
    unsigned failures = LEAST_RADIO_FAILURES;

    for (; chance > FALSE_BREAK_CHANCE && failures < MOST_TRIES; failures++)
        chance *= fails;
    return failures;
}

unsigned pace_tries_to_suspect(const struct aodv_node *node, const struct neighbor *neighbor)
{
    double through = 1 - cost_frame_loss(node, neighbor);
    double fails = 1 - through * through;
    double chance = MAX(fails, cost_try_loss(node, neighbor));
    aodv_time in_time = LONGEST_DOUBT / round_trip_timeout(node, neighbor);
    unsigned tries = 1, most = (unsigned)MIN(MAX(in_time, 2 * LEAST_TRIES), MOST_TRIES);

    if (neighbor->times.round_trip == 0)
        return LEAST_TRIES;
    for (; tries < LEAST_TRIES || (chance > FALSE_ALARM_CHANCE && tries < most); tries++)
        chance *= fails;
    return tries;
}

/* How long the data of the last poll may yet take, if the packets were large. When TCP starts, this
 * shows the queue before any round trip does. */
static aodv_time backlog(const struct aodv_node *node, const struct neighbor *neighbor)
{
    const struct link_use *use = &neighbor->use;
    double airtime = ((double)use->packets - 1) * LARGE_PACKET * cautious_byte_time(neighbor);
    aodv_time passed = node->now - use->at + MIN(use->span, node->params->link_check_interval);

    return MAX((aodv_time)MIN(airtime, LONGEST_BACKLOG) - passed, 0);
}

/* The tries that chance alone may take follow each other closely, and then the waits grow. Nothing
 * is known of a neighbor that has never been timed, so its waits double from the first. */
aodv_time pace_next_wait(const struct aodv_node *node, const struct neighbor *neighbor,
                         aodv_time waited)
{
    aodv_time timeout =
        MAX(round_trip_timeout(node, neighbor), neighbor->radio.reports ? RADIO_RETRY_TIME : 0);

    if (neighbor->times.round_trip == 0)
        return MIN(timeout + waited, MAX(timeout, AODV_LONGEST_STALL / 2));
    return backlog(node, neighbor) +
           MIN(MAX(timeout, waited / (pace_tries_to_suspect(node, neighbor) - 1)),
               MAX(4 * timeout, LONGEST_RETRY_WAIT));
}

/* Where its kernel cannot be asked, a silent neighbor may be a stalled daemon that still forwards.
 * But without local repair nothing is done about a suspect link, so it must not stay one for long.
 */
aodv_time pace_longest_silence(const struct aodv_node *node, const struct neighbor *neighbor)
{
    const struct aodv_interface *interface = node_interface(node, neighbor->link.interface);
    bool may_be_stalled = !interface->probes && node->params->local_repair;
    aodv_time queueing =
        (aodv_time)MIN(FULL_QUEUE * round_trip_byte_time(neighbor), LONGEST_THRIFT);

    if (neighbor->times.round_trip == 0)
        return AODV_LONGEST_STALL;
    return MAX((may_be_stalled ? AODV_LONGEST_STALL : LEAST_SILENCE) + queueing,
               8 * round_trip_timeout(node, neighbor));
}
