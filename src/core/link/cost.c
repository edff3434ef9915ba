#include "core/link/cost.h"

#include "core/link/round_trip.h"

#include <math.h>

/* Data that is lost matters more than airtime. With this weight, losing 5% costs one more hop. */
#define LOSS_WEIGHT 20
#define WORST_LOSS 0.9
/* At 8 Mbit/s, the bytes of a large frame take about as long as its fixed overhead. */
#define EVEN_BYTE_TIME 1.0
#define MAX_LINK_COST 1000000

/* A tally forgets all but about this many frames, and half of them in each half-life of rest. */
#define WINDOW 96
#define HALF_LIFE (60 * AODV_SECOND)
/* What is assumed of a link weighs as much as this many frames measured on it. */
#define PRIOR_WEIGHT 4
#define NORM_WINDOW 512
#define FRAMES_FOR_NORM 16
/* A difference of this many standard deviations is put down to chance. */
#define CHANCE 1.5
/* A longer run of losses is an outage, and says nothing of the link while it works. */
#define LONGEST_GAP 24
#define LONGEST_RUN 8
#define FREQUENT_RETRIES 0.3

enum { OWN, REPORTED };

/* What the links on one interface are like. */
struct norm {
    unsigned interface;
    uint8_t counter; /* of its broadcasts */
    struct tally tries;
    struct tally leaks; /* of the tries that were expected to be lost, the frames that were */
    double byte_time;   /* of its fastest link */
    struct aodv_addr fastest;
    aodv_time byte_time_at;
    struct link_norm heard; /* from a neighbor; it serves until this node knows better */
};

struct norms {
    struct norm list[AODV_MAX_INTERFACES];
};

const struct module norms_module = {MODULE_STATE(norms)};

/* Tallies */

static struct frame_count scaled(struct frame_count count, double factor)
{
    return (struct frame_count){count.total * factor, count.lost * factor};
}

static struct frame_count tally_read(const struct aodv_node *node, const struct tally *tally)
{
    aodv_time halvings = (node->now - tally->at) / HALF_LIFE;

    return halvings ? scaled(tally->count, 1.0 / (1 << MIN(halvings, 16))) : tally->count;
}

static void tally_add(const struct aodv_node *node, struct tally *tally, struct frame_count more,
                      double window)
{
    struct frame_count count = tally_read(node, tally);

    count.total += more.total;
    count.lost += more.lost;
    *tally = (struct tally){count.total > window ? scaled(count, window / count.total) : count,
                            node->now};
}

static struct frame_count both(const struct aodv_node *node, const struct tally pair[2])
{
    struct frame_count own = tally_read(node, &pair[OWN]),
                       reported = tally_read(node, &pair[REPORTED]);

    return (struct frame_count){own.total + reported.total, own.lost + reported.lost};
}

static double share_lost(struct frame_count count, double prior)
{
    return (count.lost + PRIOR_WEIGHT * prior) / (count.total + PRIOR_WEIGHT);
}

/* One end of Wilson's interval: the least (-1) or the most (+1) that the link may really lose. With
 * no loss in 30 frames, the most is 7%. */
static double loss_bound(struct frame_count count, double side)
{
    double pull = CHANCE * CHANCE;

    if (count.total < 1)
        return side > 0;
    return (count.lost + pull / 2 +
            side * CHANCE * sqrt(MAX(count.lost * (1 - count.lost / count.total), 0) + pull / 4)) /
           (count.total + pull);
}

/* The prior, or the nearest share to it that the samples allow. */
static double beyond_chance(struct frame_count count, double prior)
{
    /* Of a node's many links, some always lose their first frame. */
    struct frame_count forgiven = {count.total, MAX(count.lost - 1, 0)};

    return MIN(MAX(prior, loss_bound(forgiven, -1)), loss_bound(count, +1));
}

/* Norms */

/* An interface that is new takes over the slot of one that is gone. */
static struct norm *norm_of(const struct aodv_node *node, unsigned interface)
{
    struct norm *list = node->norms->list, *vacant = list;

    for (struct norm *norm = list; norm < list + AODV_MAX_INTERFACES; norm++)
        if (norm->interface == interface)
            return norm;
    while (vacant < list + AODV_MAX_INTERFACES - 1 && node_interface(node, vacant->interface))
        vacant++;
    *vacant = (struct norm){interface, .heard = {UNKNOWN_SHARE, 1, 0}};
    return vacant;
}

static struct link_norm norm_read(const struct aodv_node *node, const struct norm *norm)
{
    struct frame_count tries = tally_read(node, &norm->tries);

    return (struct link_norm){
        tries.total >= FRAMES_FOR_NORM ? share_lost(tries, MAX(norm->heard.loss, 0))
                                       : norm->heard.loss,
        MIN(share_lost(tally_read(node, &norm->leaks), norm->heard.leak), 1),
        norm->byte_time > 0 ? norm->byte_time : norm->heard.byte_time,
    };
}

/* The lesser of two figures, of which one at or below `unknown` does not count. */
static double lesser(double a, double b, double unknown)
{
    return a > unknown && b > unknown ? MIN(a, b) : MAX(a, b);
}

/* The link's byte time, or 0 if it is not known well enough to route by. Where the radio often
 * retries, even the quickest small exchange may have taken as long as a padded one. */
static double known_byte_time(const struct aodv_node *node, const struct neighbor *neighbor)
{
    double byte_time = round_trip_speed_is_sure(neighbor) ? round_trip_byte_time(neighbor) : 0;
    bool may_be_too_low = !neighbor->times.stated_by_radio &&
                          2 * byte_time < round_trip_byte_time_bound(neighbor) &&
                          share_lost(both(node, neighbor->losses.tries), 0) > FREQUENT_RETRIES;

    return may_be_too_low ? 0 : byte_time;
}

static void norm_note_speed(const struct aodv_node *node, struct norm *norm,
                            const struct neighbor *neighbor)
{
    double byte_time = known_byte_time(node, neighbor);
    bool is_fastest = aodv_addr_equal(norm->fastest, neighbor->link.addr);

    /* A bound says only that the link is no slower. */
    if (byte_time == 0 && neighbor->times.quickest.count > 0 &&
        round_trip_byte_time_bound(neighbor) <= norm->byte_time)
        byte_time = round_trip_byte_time_bound(neighbor);
    if (is_fastest || (byte_time > 0 && (norm->byte_time == 0 || byte_time <= norm->byte_time ||
                                         node->now - norm->byte_time_at > HALF_LIFE))) {
        norm->byte_time = byte_time;
        norm->fastest = neighbor->link.addr;
        norm->byte_time_at = node->now;
    }
}

/* A node whose only measured link is a poor one would think ill of all the others. So of the two
 * ends, the more hopeful is believed. */
static struct link_norm expected_of(const struct aodv_node *node, const struct neighbor *neighbor)
{
    struct link_norm norm = norm_read(node, norm_of(node, neighbor->link.interface));

    if (neighbor->losses.has_beacon) {
        norm.loss = lesser(norm.loss, neighbor->losses.beacon.norm.loss, UNKNOWN_SHARE);
        norm.byte_time = lesser(norm.byte_time, neighbor->losses.beacon.norm.byte_time, 0);
    }
    norm.loss = MAX(norm.loss, 0);
    return norm;
}

/* Cost */

struct quality {
    double try_loss, frame_loss, byte_time;
};

/* `weigh` is share_lost() for the likeliest figures, or beyond_chance() for those to route by. */
static struct quality quality_of(const struct aodv_node *node, const struct neighbor *neighbor,
                                 double (*weigh)(struct frame_count, double prior))
{
    struct link_norm expected = expected_of(node, neighbor);
    double try_loss = weigh(both(node, neighbor->losses.tries), expected.loss);
    struct frame_count frames = both(node, neighbor->losses.frames);
    /* That retries hide the loss needs no more proof than that frames arrive. */
    double frame_loss =
        MIN(weigh(frames, try_loss * expected.leak), share_lost(frames, try_loss * expected.leak));
    double byte_time = known_byte_time(node, neighbor);

    return (struct quality){MIN(MAX(try_loss, frame_loss), WORST_LOSS), MIN(frame_loss, WORST_LOSS),
                            byte_time > 0 ? byte_time : expected.byte_time};
}

/* The airtime of a frame, as in 802.11s, and a charge for the data that is lost. */
static uint32_t cost_of(struct quality link)
{
    double slowness = 1 + link.byte_time / EVEN_BYTE_TIME;
    double tries = 1 / (1 - link.try_loss);
    double lost = link.frame_loss / (1 - link.frame_loss);

    return (uint32_t)MIN(CLEAN_COST * slowness * (tries + LOSS_WEIGHT * lost), MAX_LINK_COST);
}

void cost_update(struct aodv_node *node, struct neighbor *neighbor)
{
    norm_note_speed(node, norm_of(node, neighbor->link.interface), neighbor);
    neighbor->cost = cost_of(quality_of(node, neighbor, beyond_chance));
}

double cost_frame_loss(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return quality_of(node, neighbor, share_lost).frame_loss;
}

double cost_try_loss(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return quality_of(node, neighbor, share_lost).try_loss;
}

double cost_samples(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return both(node, neighbor->losses.tries).total + both(node, neighbor->losses.frames).total;
}

uint32_t cost_at_worst(const struct aodv_node *node, const struct neighbor *neighbor)
{
    struct quality link = quality_of(node, neighbor, beyond_chance);
    struct frame_count tries = both(node, neighbor->losses.tries),
                       frames = both(node, neighbor->losses.frames);

    link.try_loss = MIN(loss_bound(tries, +1), WORST_LOSS);
    link.frame_loss = MIN(loss_bound(frames, +1), link.try_loss * expected_of(node, neighbor).leak);
    /* Only unicasts have gone over it, and they were not lost. */
    if (tries.total < 1)
        link.try_loss = link.frame_loss;
    return cost_of(link);
}

uint32_t cost_of_speed(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return cost_of((struct quality){.byte_time = quality_of(node, neighbor, share_lost).byte_time});
}

double cost_of_loss(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return (double)cost_of(quality_of(node, neighbor, share_lost)) / cost_of_speed(node, neighbor);
}

uint32_t cost_of_clean_link(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return cost_of((struct quality){.byte_time = expected_of(node, neighbor).byte_time});
}

uint32_t cost_of_usual_link(const struct aodv_node *node, const struct neighbor *neighbor)
{
    struct link_norm usual = expected_of(node, neighbor);
    double try_loss = MIN(usual.loss, WORST_LOSS);

    return cost_of((struct quality){try_loss, try_loss * usual.leak, usual.byte_time});
}

/* Measurements */

static void note_tries(struct aodv_node *node, struct neighbor *neighbor, double total, double lost)
{
    tally_add(node, &neighbor->losses.tries[OWN], (struct frame_count){total, lost}, WINDOW);
    tally_add(node, &norm_of(node, neighbor->link.interface)->tries,
              (struct frame_count){total, lost}, NORM_WINDOW);
}

static void note_frames(struct aodv_node *node, struct neighbor *neighbor, double total,
                        double lost)
{
    tally_add(node, &norm_of(node, neighbor->link.interface)->leaks,
              (struct frame_count){total * cost_try_loss(node, neighbor), lost}, WINDOW);
    tally_add(node, &neighbor->losses.frames[OWN], (struct frame_count){total, lost}, WINDOW);
    cost_update(node, neighbor);
}

void cost_note_beacon(struct aodv_node *node, struct neighbor *from, const struct beacon *beacon)
{
    struct link_norm *heard = &norm_of(node, from->link.interface)->heard;
    uint8_t missed = beacon->counter - from->losses.beacon.counter - 1;

    if (from->losses.has_beacon && missed <= LONGEST_GAP)
        note_tries(node, from, missed + 1, missed);
    from->losses.has_beacon = true;
    from->losses.beacon = *beacon;
    if (beacon->norm.loss >= 0)
        heard->loss = beacon->norm.loss;
    if (beacon->norm.loss >= 0 || beacon->norm.leak < 1)
        heard->leak = beacon->norm.leak;
    if (beacon->norm.byte_time > 0)
        heard->byte_time = beacon->norm.byte_time;
    cost_update(node, from);
}

void cost_note_report(struct aodv_node *node, struct neighbor *from,
                      const struct link_report *report)
{
    from->losses.tries[REPORTED] = from->losses.frames[REPORTED] = (struct tally){0};
    tally_add(node, &from->losses.tries[REPORTED], report->tries, WINDOW);
    tally_add(node, &from->losses.frames[REPORTED], report->frames, WINDOW);
    round_trip_note_speed(from, report->byte_time, false);
    cost_update(node, from);
}

/* An answered exchange is two frames. One that failed lost its first frame or its second. */
void cost_note_exchanges(struct aodv_node *node, struct neighbor *neighbor, unsigned unanswered,
                         bool answered)
{
    unanswered = MIN(unanswered, LONGEST_RUN);
    note_frames(node, neighbor, 1.5 * unanswered + (answered ? 2 : 0), unanswered);
}

void cost_note_radio(struct aodv_node *node, struct neighbor *neighbor,
                     const struct aodv_link_report *report)
{
    double frames = (double)report->delivered + report->failed;

    if (report->bits_per_second >= 1)
        round_trip_note_speed(neighbor, 8.0 * AODV_SECOND / report->bits_per_second, true);
    if (report->delivered == 0)
        return;
    note_tries(node, neighbor, frames + report->retries, (double)report->failed + report->retries);
    note_frames(node, neighbor, frames, report->failed);
}

struct beacon cost_next_beacon(struct aodv_node *node, unsigned interface)
{
    struct norm *norm = norm_of(node, interface);

    return (struct beacon){node->params->link_check_interval == 0, ++norm->counter,
                           norm_read(node, norm)};
}

struct link_report cost_report(const struct aodv_node *node, const struct neighbor *neighbor)
{
    return (struct link_report){
        .needs_hellos = node->params->link_check_interval == 0,
        .tries = tally_read(node, &neighbor->losses.tries[OWN]),
        .frames = tally_read(node, &neighbor->losses.frames[OWN]),
        .byte_time =
            known_byte_time(node, neighbor) > 0 ? round_trip_byte_time_to_report(neighbor) : 0,
    };
}
