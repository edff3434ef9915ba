/*
 * How long a link takes: its round trip, and its time for each byte.
 *
 * A long round trip may be a slow radio, whose airtime is precious, or a fast link with a long
 * delay. A padded exchange tells them apart, as only the slow one takes longer over it.
 */
#ifndef AODVD_CORE_LINK_ROUND_TRIP_H
#define AODVD_CORE_LINK_ROUND_TRIP_H

#include "core/tables/neighbors.h"

/* What a padded link check has in addition, in bytes. */
#define PADDING_SIZE 128
#define LARGE_PACKET 1500

enum exchange_kind {
    EXCHANGE_MESSAGE, /* at a relay, each waits behind the acknowledgment to the hop before */
    EXCHANGE_CHECK,
    EXCHANGE_PADDED,
    EXCHANGE_OTHER, /* a repeat, or a broadcast, which may have gone at another rate */
};

/* An exchange has taken this long. `size` is that of this node's message. */
void round_trip_note(struct aodv_node *node, struct neighbor *neighbor, aodv_time took, size_t size,
                     enum exchange_kind kind);
/* The radio or the neighbor says how many microseconds a byte takes. */
void round_trip_note_speed(struct neighbor *neighbor, double byte_time, bool by_radio);

/* Microseconds for each byte; 0 if that is not known. */
double round_trip_byte_time(const struct neighbor *neighbor);
/* Whether that rests on more than one exchange, which might have met a queue. */
bool round_trip_speed_is_sure(const struct neighbor *neighbor);
/* The same from this node's own measurements alone, once they are sure. */
double round_trip_byte_time_to_report(const struct neighbor *neighbor);
/* A byte cannot take longer than this, by the quickest exchange; 0 if there has been none. */
double round_trip_byte_time_bound(const struct neighbor *neighbor);
/* An answer that has not come after this long is overdue. */
aodv_time round_trip_timeout(const struct aodv_node *node, const struct neighbor *neighbor);

#endif
