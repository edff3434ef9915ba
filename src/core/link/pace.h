/*
 * How often a link is checked, and how long its silence is borne. The aim is to be quick where
 * airtime is plentiful and thrifty where it is scarce.
 *
 * A link is checked:
 *
 * - Fast: About every third data packet, but at least every 0.6 s and at most every
 *   `link-check-interval`.
 * - The radio reports that the data arrives: Every 2 s, only to show that the daemon runs.
 * - Not yet measured, with `metric = cost`: Every `link-check-interval`.
 * - It has begun to lose frames, with `metric = cost`: Three times as often as that, for 40 checks;
 *   from then on at most every third interval.
 * - Slow, whichever of the above applies: At most every 0.1 s at 1 Mbit/s, 0.8 s at 500 kbit/s, 6 s
 *   at 250 kbit/s and 15 s below 190 kbit/s; or every 25 data packets, if that is sooner.
 *
 * Behind a full queue a check can take a second. Until such a link is measured, up to 12 small
 * broadcasts go ahead of each check, one for every four data packets, so that its neighbors can
 * still count what it loses.
 *
 * While data flows, the node at the near end of a poor link acts:
 *
 * 1. If the link costs more than 200, some of its checks become surveys, which every neighbor
 *    answers. Beside a slow link, those neighbors are also checked a few times, to learn their
 *    speed.
 * 2. If another neighbor's link proves to cost less than half as much, the node starts a reroute:
 *    one network-wide request for each destination in use behind the poor link. The old route
 *    forwards until the reply replaces it.
 * 3. In a reroute, links that already carry data count for 75% of their cost, so routes do not flap
 *    between equal paths.
 *
 * Surveys and reroutes back off while the link stays as it is, and start afresh when it begins to
 * lose frames. A relay reroutes only with `local-repair = yes`.
 */
#ifndef AODVD_CORE_LINK_PACE_H
#define AODVD_CORE_LINK_PACE_H

#include "core/tables/neighbors.h"

/* How the first try of a link check goes out. Later tries are plain unicasts. */
enum check_form {
    CHECK_PLAIN,
    CHECK_PADDED,    /* to measure the link's speed */
    CHECK_BROADCAST, /* the link layer does not repeat it, and every neighbor can count it */
    CHECK_SURVEY,    /* a broadcast that every neighbor answers, to show which links are better */
};

/* A poll has found that this many data packets went to the neighbor. */
void pace_note_data(struct aodv_node *node, struct neighbor *neighbor, uint64_t packets);
/* When the link is next due for a check; AODV_NEVER if it carries no data. */
aodv_time pace_next_check(const struct aodv_node *node, const struct neighbor *neighbor);
/* Behind a full queue each check takes a second, and the link's loss would take minutes to learn.
 * So many bare broadcasts go ahead of the next check, in place of those that there was no time for.
 */
unsigned pace_extra_beacons(const struct aodv_node *node, struct neighbor *neighbor);
enum check_form pace_begin_check(struct aodv_node *node, struct neighbor *neighbor);
/* See aodv_neighbor.thrift. */
aodv_time pace_thrift(const struct neighbor *neighbor);
/* The time between the checks of a link that could take over another's data. One late answer makes
 * a new link look slow, so the data that is at stake sets a limit. */
aodv_time pace_trial_interval(const struct neighbor *untried, const struct neighbor *in_use);
/* Whether enough is known of the link's loss to move data onto it. */
bool pace_is_measured(const struct aodv_node *node, const struct neighbor *neighbor);
/* A neighbor that has just answered a survey, and that a check might show to be faster than this
 * slow link; or NULL. */
struct neighbor *pace_rival(const struct aodv_node *node, const struct neighbor *slow);
/* After a check is answered: whether it is time to look for a better way than this link. It backs
 * off each time that it says so. */
bool pace_wants_search(struct aodv_node *node, struct neighbor *neighbor);

/* So many frames in a row seldom fail by chance, after all of the radio's retries. */
unsigned pace_failures_to_lose(const struct aodv_node *node, const struct neighbor *neighbor);
/* So many tries in a row hardly ever go unanswered by chance. */
unsigned pace_tries_to_suspect(const struct aodv_node *node, const struct neighbor *neighbor);
/* The wait for an answer to the next try of a message that has waited so long already. */
aodv_time pace_next_wait(const struct aodv_node *node, const struct neighbor *neighbor,
                         aodv_time waited);
/* A link that is silent for this long is lost. */
aodv_time pace_longest_silence(const struct aodv_node *node, const struct neighbor *neighbor);

#endif
