/* Recording what one node sends, to play it again or take it apart. */
#ifndef AODVD_TESTS_TAPE_H
#define AODVD_TESTS_TAPE_H

#include "check.h"

#define TAPE_LENGTH 512

/* What one node has sent. */
struct tape {
    int sender;
    bool withhold; /* it does not reach the air */
    size_t count;
    struct aodv_datagram datagrams[TAPE_LENGTH];
    uint8_t bytes[TAPE_LENGTH][AODV_MAX_DATAGRAM];
};

/* The tap that start_taping() sets. */
bool record(struct sim *sim, int sender, const struct aodv_datagram *datagram);
void start_taping(struct sim *sim, struct tape *tape, int sender, bool withhold);
void play(struct sim *sim, const struct tape *tape);
const struct aodv_datagram *first_of(const struct tape *tape, uint8_t type);
struct aodv_message decoded(const struct aodv_datagram *datagram);
bool knows(const struct sim *sim, int node, int dest);
void reboot(struct sim *sim, int node);
/* A chain 0 - 1 - 2, with a tape of node 1 passing on a search of node 0's. */
struct sim *taped_search(const char *spec, struct tape *tape, bool withhold);

#endif
