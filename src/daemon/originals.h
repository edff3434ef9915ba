/*
 * The file that remembers what the sysctls were before the daemon set them, so
 * that the run after a crash can still put them back.
 *
 * It has to outlive the process but not the system, so it is never synced, and it
 * counts only for the boot and the network namespace in which it was written.
 */
#ifndef AODVD_DAEMON_ORIGINALS_H
#define AODVD_DAEMON_ORIGINALS_H

#include "core/engine/engine.h"
#include "linux/sysctls.h"

struct originals {
    struct original {
        unsigned link; /* 0 for "all" */
        struct sysctl_undo undo;
    } list[1 + AODV_MAX_INTERFACES];
    size_t count;
};

/* `text` ends with a NUL. Reads nothing unless it begins with `head`, and stops at any damage. */
void originals_parse(struct originals *originals, const char *head, const char *text);
/* With nothing in the list, removes the file. Returns 0 or a negative errno. */
int originals_store(const struct originals *originals, const char *folder);
/* Undoes what the file lists, and removes it. */
void originals_restore(const char *folder);
bool originals_equal(const struct originals *a, const struct originals *b);

#endif
