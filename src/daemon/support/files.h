/*
 * Reads the files that the operator names, and refuses those that other users
 * could have read or written when that matters.
 */
#ifndef AODVD_DAEMON_SUPPORT_FILES_H
#define AODVD_DAEMON_SUPPORT_FILES_H

#include "base/option.h"

enum file_trust {
    FILE_ANY,
    FILE_GUARDED, /* no other user may write it */
    FILE_SECRET,  /* nor read it */
};

struct file_content {
    char *data; /* with a NUL after its end */
    size_t size;
};

/* Returns 0, or a negative errno and why in `error`. Never waits for a pipe's writer to appear. */
int file_read(const char *path, size_t limit, enum file_trust trust, struct file_content *content,
              struct aodv_text *error);
/* Wipes the content first. */
void file_content_free(struct file_content *content);
/* Makes a folder, and any that are missing above it. Returns 0 or a negative errno. */
int make_folders(const char *path, unsigned mode);

#endif
