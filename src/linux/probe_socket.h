/*
 * UDP packets that pass for data, and the ICMP errors that come back for them, as in traceroute.
 */
#ifndef AODVD_LINUX_PROBE_SOCKET_H
#define AODVD_LINUX_PROBE_SOCKET_H

#include "wire/addr.h"

struct probe_answer {
    uint8_t number; /* of the probe */
    struct aodv_addr from;
    enum { PROBE_EXPIRED, PROBE_ARRIVED, PROBE_REFUSED } outcome;
};

/* Returns a descriptor or a negative errno. */
int probe_open(struct aodv_addr source);
void probe_send(int fd, struct aodv_addr dest, uint8_t number, int ttl);
/* False if no more answers wait. */
bool probe_receive(int fd, struct probe_answer *answer);

#endif
