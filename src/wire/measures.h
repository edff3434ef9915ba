/*
 * The nested extensions with which neighbors measure their links and add up the cost of a path.
 * Each reader returns false if the message has none.
 *
 * A plain AODV relay may pass these on, though they last one hop. So those that ride on requests
 * and replies repeat the hop count, and are ignored once it differs.
 *
 * A link that is fast and loses nothing costs 100. A relay adds a cost only if its own route goes
 * by cost, and has the sequence number that the message gives. A message with no cost makes a route
 * that goes by hop count. A cost below 75 for each hop is read as that much.
 *
 * A share is in steps of half a percent, from 0 to 200; more means unknown. A byte time is the time
 * to send one byte, in eighths of a microsecond; 0 means unknown. A try is one transmission, and a
 * frame is a unicast with all of the link layer's retries.
 *
 * BEACON
 *
 * It describes the sender's interface, and stands in for links that have not been measured.
 *
 *   Size  Field
 *   1     The message's hop count
 *   1     Flags. 0x80: the sender needs HELLOs, as its `link-check-interval` is 0
 *   1     Counter of the interface's beacons, modulo 256. A gap of up to 24 counts as lost tries,
 *         and a longer one as an outage
 *   1     Share of tries that its links lose as a rule
 *   1     Share of that loss which is left after retries. Unknown is read as all
 *   2     Byte time of its fastest link
 *
 * With `hello = active`, a node sends no HELLOs once every neighbor has said, in a beacon or a link
 * report, that it needs none. A HELLO with no beacon takes that back.
 *
 * LINK REPORT
 *
 * It gives the sender's own measurements of this link. In message 38 only the destination takes
 * them.
 *
 *   Size  Field
 *   1     Flags. 0x80: as in a beacon. 0x40, on the first try of a check: the receiver has answered
 *         before, so the link works both ways
 *   1     Recent tries counted
 *   1     Share of them that was lost. Unknown is read as none
 *   1     Recent frames counted
 *   1     Share of them that was lost, likewise
 *   2     Byte time
 */
#ifndef AODVD_WIRE_MEASURES_H
#define AODVD_WIRE_MEASURES_H

#include <aodvd/policy.h>

#define UNKNOWN_SHARE (-1.0)

/* What links on one interface are like as a rule. It stands in for a link not yet measured. */
struct link_norm {
    double loss;      /* of single tries; or UNKNOWN_SHARE */
    double leak;      /* the share of that loss which the link layer's retries do not make good */
    double byte_time; /* in microseconds, of the fastest link; 0 if unknown */
};

/* On broadcasts. Those who hear them count the gaps in the counter. */
struct beacon {
    bool needs_hellos;
    uint8_t counter;
    struct link_norm norm;
};

struct frame_count {
    double total, lost;
};

/* On link checks and their acknowledgments: what the sender has measured of this link. */
struct link_report {
    bool needs_hellos;
    bool confirms; /* the sender's last check was answered, so the link works both ways */
    struct frame_count tries, frames; /* before and after the link layer's retries */
    double byte_time;                 /* 0 if unknown */
};

bool beacon_read(const struct aodv_message *msg, struct beacon *beacon);
void beacon_write(struct aodv_message *msg, const struct beacon *beacon);
bool link_report_read(const struct aodv_message *msg, struct link_report *report);
void link_report_write(struct aodv_message *msg, const struct link_report *report);
/* On a request or reply: the cost of the sender's route to the node that the message speaks for. */
bool cost_read(const struct aodv_message *msg, uint32_t *cost);
void cost_write(struct aodv_message *msg, uint32_t cost);

#endif
