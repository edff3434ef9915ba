/*
 * What the commands on keys share: reading and writing key files, and wiping what they held.
 */
#ifndef AODVD_CTL_KEY_JOB_H
#define AODVD_CTL_KEY_JOB_H

#include "ctl/ctl.h"
#include "keys/keys.h"

/* All that a command holds, so that one place wipes it. A step that fails has said why. */
struct job {
    struct ctl *ctl;
    const char *folder;
    int lock;
    json_object *result;
    struct key_text file;
    struct key_problem why;
    uint8_t private_key[KEY_SIZE];
    struct identity identity;
    struct revocations revoked;
};

#define FAIL(job, ...) (ctl_fail((job)->ctl, __VA_ARGS__), false)

/* Returns the exit status. With --json, prints job->result if the work succeeds. */
int job_run(struct ctl *ctl, char **args, bool (*work)(struct job *job, char **args));

bool job_cannot_create(struct job *job, const char *path);
bool job_draw_key(struct job *job, uint8_t key[KEY_SIZE]);
bool job_signed_well(struct job *job, bool ok);
/* Writes job->file to a new file, or leaves none. */
bool job_save(struct job *job, const char *path);
bool job_save_mesh_key(struct job *job, const char *path);
/* Reads job->file. A secret must be closed to other users. */
bool job_load(struct job *job, const char *path, bool secret);
bool job_parsed(struct job *job, const char *path, const char *problem);

/* Adds an identity's serial, addresses, networks and key to an object, and none of its secrets. */
void describe_identity(json_object *object, const struct identity *identity);
/* A fingerprint: the first 8 bytes of a labeled SHA-256, from which a secret cannot be found. */
void describe_key(json_object *object, const char *name, const uint8_t key[KEY_SIZE]);

#endif
