/*
 * What an 802.11 radio tells of the unicasts to each neighbor.
 *
 * The radio repeats each frame until it is acknowledged, and counts those that it gives up on. A
 * message that is unanswered, and has not failed, is therefore either in a queue or with the
 * neighbor. Repeating it would only lengthen the queue, and so delay more answers.
 */
#ifndef AODVD_CORE_LINK_RADIO_H
#define AODVD_CORE_LINK_RADIO_H

#include "core/tables/neighbors.h"

extern const struct module radio_module;

/* Has the host report its counts now. This can lose a link, and end the waits for its answers. */
void radio_read(struct aodv_node *node);
/* An answer is awaited from this neighbor, so the counts are read often until it comes. */
void radio_watch(struct aodv_node *node, const struct neighbor *neighbor);
/* Whether the radio has lately delivered frames on the link. */
bool radio_delivers(const struct aodv_node *node, const struct neighbor *neighbor);
/* Whether the link is a radio's, and no frame on it has failed after this time. */
bool radio_is_sound_since(const struct neighbor *neighbor, aodv_time since);

#endif
