/*
 * The state file, which carries the node's sequence number over a restart.
 *
 * While the daemon runs, the file holds a number some way ahead of the one in
 * use, so that a crash never takes the number back and writes are rare.
 * Renewing it takes a thread of its own, because a flash card can be slower to sync
 * than a neighbor is to give up. Only a jump past it is written on the spot.
 */
#ifndef AODVD_DAEMON_MESH_STATE_FILE_H
#define AODVD_DAEMON_MESH_STATE_FILE_H

#include "base/option.h"
#include "daemon/support/log.h"

#include <pthread.h>

#define STATE_RESERVE 256

struct state_file {
    struct log *log;
    char *folder;
    uint32_t on_disk;
    bool failing;
    aodv_time next_write; /* no sooner */

    /* Until it is joined, the writer alone uses `result`, and `draft` stays as it is. */
    bool writing;
    pthread_t writer;
    uint32_t draft;
    int result;
};

bool state_file_parse(const char *data, size_t size, uint32_t *seq, struct aodv_text *error);

/* Returns the number to start from: 0 if none is stored. Failures are only logged. */
uint32_t state_file_open(struct state_file *state, const char *folder, struct log *log,
                         aodv_time now);
/* Keeps the file ahead of `seq`. Returns when to call again even if `seq` stays the same. */
aodv_time state_file_keep_ahead(struct state_file *state, uint32_t seq, aodv_time now);
/* Waits for a write that is under way. */
void state_file_flush(struct state_file *state);
/* Stores the exact number. */
void state_file_close(struct state_file *state, uint32_t seq);

#endif
