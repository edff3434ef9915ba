/*
 * The file that remembers what the sysctls were before the daemon set them, so
 * that the run after a crash can still put them back.
 *
 * It has to outlive the process but not the system, so it is never synced, and it
 * counts only for the boot and the network namespace in which it was written.
 */
#ifndef AODVD_DAEMON_MESH_SAVED_SYSCTLS_H
#define AODVD_DAEMON_MESH_SAVED_SYSCTLS_H

#include "core/engine/engine.h"
#include "linux/sysctls.h"

struct saved_sysctls {
    struct saved_link {
        unsigned link; /* 0 for "all" */
        struct sysctl_undo undo;
    } list[1 + AODV_MAX_INTERFACES];
    size_t count;
};

/* `text` ends with a NUL. Reads nothing unless it begins with `head`, and stops at any damage. */
void saved_sysctls_parse(struct saved_sysctls *saved, const char *head, const char *text);
/* With nothing in the list, removes the file. Returns 0 or a negative errno. */
int saved_sysctls_store(const struct saved_sysctls *saved, const char *folder);
/* Undoes what the file lists, and removes it. */
void saved_sysctls_restore(enum family family, const char *folder);
bool saved_sysctls_equal(const struct saved_sysctls *a, const struct saved_sysctls *b);

#endif
