#include "ctl/key_job.h"

#include "wire/addr.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#define FINGERPRINT_SIZE 8

bool job_cannot_create(struct job *job, const char *path)
{
    if (errno == EEXIST)
        return FAIL(job, EX_CANTCREAT, "%s exists, and will not be overwritten", path);
    return FAIL(job, EX_CANTCREAT, "cannot create %s: %s", path, strerror(errno));
}

bool job_draw_key(struct job *job, uint8_t key[KEY_SIZE])
{
    return getentropy(key, KEY_SIZE) == 0 ||
           FAIL(job, EX_OSERR, "no random bytes: %s", strerror(errno));
}

bool job_signed_well(struct job *job, bool ok)
{
    return ok || FAIL(job, EX_SOFTWARE, "OpenSSL cannot make an Ed25519 signature");
}

bool job_save(struct job *job, const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

    if (fd < 0)
        return job_cannot_create(job, path);
    errno = ENOSPC; /* the cause of a short write */

    bool ok =
        write(fd, job->file.text, job->file.size) == (ssize_t)job->file.size && fsync(fd) == 0;
    if (!ok) {
        job_cannot_create(job, path);
        unlink(path);
    }
    close(fd);
    return ok;
}

bool job_load(struct job *job, const char *path, bool secret)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat file;
    ssize_t size =
        fd < 0 || fstat(fd, &file) < 0 ? -1 : read(fd, job->file.text, sizeof job->file.text);
    int cause = errno;

    if (fd >= 0)
        close(fd);
    if (size < 0)
        return FAIL(job, EX_NOINPUT, "cannot read %s: %s", path, strerror(cause));
    if (secret && (file.st_mode & (S_IRWXG | S_IRWXO) & ~(S_IXGRP | S_IXOTH)))
        return FAIL(job, EX_NOPERM, "other users can read or write %s; run chmod 600 on it", path);
    job->file.size = (size_t)size;
    return true;
}

bool job_parsed(struct job *job, const char *path, const char *problem)
{
    return !problem || FAIL(job, EX_DATAERR, "%s: %s", path, problem);
}

bool job_save_mesh_key(struct job *job, const char *path)
{
    if (!job_draw_key(job, job->identity.mesh_key))
        return false;
    mesh_key_format(&job->file, job->identity.mesh_key);
    return job_save(job, path);
}

int job_run(struct ctl *ctl, char **args, bool (*work)(struct job *job, char **args))
{
    struct job job = {ctl, args[0], -1, json_object_new_object()};
    bool ok = work(&job, args);

    if (ok && ctl->json)
        fprintf(ctl->out, "%s\n", json_line(job.result));
    json_object_put(job.result);
    if (job.lock >= 0)
        close(job.lock);
    crypto_wipe(&job, sizeof job);
    return ok ? EX_OK : ctl->status;
}

void describe_key(json_object *object, const char *name, const uint8_t key[KEY_SIZE])
{
    uint8_t digest[FINGERPRINT_SIZE];
    char text[2 * FINGERPRINT_SIZE + 1];
    struct transcript transcript;

    transcript_begin(&transcript, "aodvd fingerprint");
    transcript_add(&transcript, key, KEY_SIZE);

    bool ok = crypto_digest(transcript.bytes, transcript.size, digest, sizeof digest);
    crypto_wipe(transcript.bytes, transcript.size);
    for (size_t i = 0; i < sizeof digest; i++)
        snprintf(text + 2 * i, 3, "%02x", digest[i]);
    json_put_text(object, name, ok ? text : NULL);
}

static void describe_certificate(json_object *addresses, json_object *networks,
                                 const struct certificate *certificate)
{
    if (aodv_addr_is_set(certificate->addr))
        json_append(addresses, json_object_new_string(AODV_ADDR_TEXT(certificate->addr)));
    for (size_t i = 0; i < certificate->announced_count; i++)
        json_append(networks,
                    json_object_new_string(prefix_format(certificate->announced[i]).text));
}

void describe_identity(json_object *object, const struct identity *identity)
{
    json_put_int(object, "serial", identity->certificate.serial);

    json_object *addresses = json_put(object, "addresses", json_object_new_array());
    json_object *networks = json_put(object, "announce", json_object_new_array());
    describe_certificate(addresses, networks, &identity->certificate);
    describe_certificate(addresses, networks, &identity->other);
    describe_key(object, "key_fingerprint", identity->certificate.public_key);
}
