/*
 * The nested extensions with which neighbors measure their links and add up the cost of a path.
 * docs/wire-format.md gives the layouts. Each reader returns false if the message has none.
 *
 * A plain AODV relay may pass these on, though they last one hop. So those that ride on requests
 * and replies repeat the hop count, and are ignored once it differs.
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
