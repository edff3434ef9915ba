/*
 * The state file, which carries the node's sequence number over a restart.
 *
 * While the daemon runs, the file holds a number some way ahead of the one in
 * use, so that a crash never takes the number back and writes are rare.
 */
#ifndef AODVD_DAEMON_STATE_H
#define AODVD_DAEMON_STATE_H

#include "core/option.h"
#include "daemon/log.h"

#define STATE_RESERVE 256

struct state {
    struct log *log;
    char *folder;
    uint32_t stored;
    bool failing;
    aodv_time next_write; /* no sooner */
};

bool state_parse(const char *data, size_t size, uint32_t *seq, struct aodv_text *error);

/* Returns the number to start from: 0 if none is stored. Failures are only logged. */
uint32_t state_open(struct state *state, const char *folder, struct log *log, aodv_time now);
/* Keeps the file ahead of `seq`. Returns when to call again if that must wait, else AODV_NEVER. */
aodv_time state_keep_ahead(struct state *state, uint32_t seq, aodv_time now);
/* Stores the exact number. */
void state_close(struct state *state, uint32_t seq);

#endif
