/*
 * The model's air. By default every frame arrives after a fixed delay, and none waits for another.
 * After sim_use_channel() they take turns on the shared channel that the lab has too.
 */
#ifndef AODVD_TESTS_MEDIUM_H
#define AODVD_TESTS_MEDIUM_H

#include "sim.h"

#define SIM_INTERFACE 1
#define IP_AND_UDP_HEADERS 28

struct data {
    /* The IP and UDP headers, and the start of the payload. Adversaries may change them. */
    uint8_t bytes[IP_AND_UDP_HEADERS + 8];
    uint64_t as_sent; /* its fingerprint at the source */
    int flow;
    bool local; /* it has not left the source yet */
    aodv_time sent;
};

struct sim_frame {
    aodv_time when;
    uint64_t serial;
    enum { FRAME_CONTROL, FRAME_DATA, FRAME_PROBE, FRAME_PROBE_ANSWER } kind;
    int sender, receiver; /* the receiver is -1 for a broadcast */
    struct data data;
    struct aodv_datagram datagram;
    uint8_t bytes[];
};

void *must(void *pointer);
/* Sends a copy of the frame, and of its datagram's bytes. */
void medium_send(struct sim *sim, const struct sim_frame *frame);
/* Has a copy arrive at its receiver at this time, for certain. */
void medium_schedule(struct sim *sim, const struct sim_frame *original, aodv_time when);
/* The next frame that has arrived by now, for the caller to free; or NULL. */
struct sim_frame *medium_receive(struct sim *sim);
aodv_time medium_deadline(const struct sim *sim);
void medium_free(struct sim *sim);

#endif
