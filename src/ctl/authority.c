#include "ctl/authority.h"

#include "keys/keys.h"
#include "wire/addr.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/param.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#define AUTHORITY_FILE "authority.key"
#define MESH_KEY_FILE "mesh.key"
#define REVOKED_FILE "revoked"
#define ISSUED_FOLDER "issued"

/* All that a command holds, so that one place wipes it. A step that fails has said why. */
struct job {
    struct ctl *ctl;
    const char *folder;
    int lock;
    json_object *result;
    struct key_text file;
    uint8_t private_key[KEY_SIZE];
    struct identity identity;
    struct revocations revoked;
};

struct path {
    char text[PATH_MAX + 32]; /* what is cut short here is still too long for the kernel */
};

static struct path inside(const struct job *job, const char *name)
{
    struct path path;

    snprintf(path.text, sizeof path.text, "%s/%s", job->folder, name);
    return path;
}

static struct path record_path(const struct job *job, uint32_t serial)
{
    char name[32];

    snprintf(name, sizeof name, ISSUED_FOLDER "/%" PRIu32, serial);
    return inside(job, name);
}

#define FAIL(job, ...) (ctl_fail((job)->ctl, __VA_ARGS__), false)

static bool cannot_create(struct job *job, const char *path)
{
    if (errno == EEXIST)
        return FAIL(job, EX_CANTCREAT, "%s exists, and will not be overwritten", path);
    return FAIL(job, EX_CANTCREAT, "cannot create %s: %s", path, strerror(errno));
}

static bool draw_key(struct job *job, uint8_t key[KEY_SIZE])
{
    return getentropy(key, KEY_SIZE) == 0 ||
           FAIL(job, EX_OSERR, "no random bytes: %s", strerror(errno));
}

static bool signed_well(struct job *job, bool ok)
{
    return ok || FAIL(job, EX_SOFTWARE, "OpenSSL cannot make an Ed25519 signature");
}

/* Writes job->file to a new file, or leaves none. */
static bool save(struct job *job, const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

    if (fd < 0)
        return cannot_create(job, path);
    errno = ENOSPC; /* the cause of a short write */

    bool ok =
        write(fd, job->file.text, job->file.size) == (ssize_t)job->file.size && fsync(fd) == 0;
    if (!ok) {
        cannot_create(job, path);
        unlink(path);
    }
    close(fd);
    return ok;
}

static bool load(struct job *job, const char *path, bool secret)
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

static bool parsed(struct job *job, const char *path, const char *problem)
{
    return !problem || FAIL(job, EX_DATAERR, "%s: %s", path, problem);
}

/* The lock keeps two commands from taking one serial, or from losing a revocation. */
static bool open_authority(struct job *job)
{
    struct path path = inside(job, AUTHORITY_FILE);

    job->lock = open(job->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (job->lock < 0 || flock(job->lock, LOCK_EX) < 0)
        return FAIL(job, EX_NOINPUT, "cannot open the authority %s: %s", job->folder,
                    strerror(errno));
    if (!load(job, path.text, true) ||
        !parsed(job, path.text,
                authority_parse(job->private_key, job->file.text, job->file.size)) ||
        !signed_well(job, crypto_public_key(job->private_key, job->identity.authority)))
        return false;
    path = inside(job, REVOKED_FILE);
    return load(job, path.text, false) &&
           parsed(job, path.text,
                  revocations_parse(&job->revoked, job->identity.authority, job->file.text,
                                    job->file.size));
}

static bool save_mesh_key(struct job *job, const char *path)
{
    if (!draw_key(job, job->identity.mesh_key))
        return false;
    mesh_key_format(&job->file, job->identity.mesh_key);
    return save(job, path);
}

static bool save_revocations(struct job *job, const char *path)
{
    if (!signed_well(job, revocations_sign(&job->revoked, job->private_key)))
        return false;
    revocations_format(&job->file, &job->revoked);
    return save(job, path);
}

static bool key_new(struct job *job, char **args)
{
    json_put_text(job->result, "file", args[0]);
    return save_mesh_key(job, args[0]);
}

static bool is_empty_folder(const char *path)
{
    DIR *folder = opendir(path);
    size_t entries = 0;

    if (!folder)
        return false;
    for (const struct dirent *entry; (entry = readdir(folder));)
        entries += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
    closedir(folder);
    return entries == 0;
}

static bool ca_new(struct job *job, char **args)
{
    json_put_text(job->result, "directory", args[0]);
    if (!is_empty_folder(args[0]) && mkdir(args[0], 0700) < 0)
        return cannot_create(job, args[0]);
    if (mkdir(inside(job, ISSUED_FOLDER).text, 0700) < 0)
        return cannot_create(job, inside(job, ISSUED_FOLDER).text);
    if (!draw_key(job, job->private_key))
        return false;
    authority_format(&job->file, job->private_key);
    return save(job, inside(job, AUTHORITY_FILE).text) &&
           save_mesh_key(job, inside(job, MESH_KEY_FILE).text) &&
           save_revocations(job, inside(job, REVOKED_FILE).text);
}

static bool serial_parse(const char *text, uint32_t *serial)
{
    unsigned long long value = strtoull(text, NULL, 10);

    *serial = (uint32_t)value;
    return strspn(text, "0123456789") == strlen(text) && value > 0 && value < UINT32_MAX;
}

/* Calls `visit` with the serial of each certificate issued, until it fails. */
static bool each_serial(struct job *job, bool (*visit)(struct job *job, uint32_t serial))
{
    struct path path = inside(job, ISSUED_FOLDER);
    DIR *folder = opendir(path.text);
    uint32_t serial;
    bool ok = true;

    if (!folder)
        return FAIL(job, EX_NOINPUT, "cannot read %s: %s", path.text, strerror(errno));
    for (const struct dirent *entry; ok && (entry = readdir(folder));)
        ok = !serial_parse(entry->d_name, &serial) || visit(job, serial);
    closedir(folder);
    return ok;
}

static bool pass_serial(struct job *job, uint32_t serial)
{
    job->identity.certificate.serial = MAX(job->identity.certificate.serial, serial + 1);
    return true;
}

static bool read_networks(struct job *job)
{
    struct certificate *certificate = &job->identity.certificate;

    if (job->ctl->announce_count > MAX_ANNOUNCED)
        return FAIL(job, EX_USAGE, "an identity may announce at most %d networks", MAX_ANNOUNCED);
    for (size_t i = 0; i < job->ctl->announce_count; i++)
        if (!prefix_parse(job->ctl->announce[i], &certificate->announced[i]))
            return FAIL(job, EX_USAGE, "'%s' is not a prefix like 192.0.2.0/24",
                        job->ctl->announce[i]);
    certificate->announced_count = job->ctl->announce_count;
    return true;
}

static bool ca_issue(struct job *job, char **args)
{
    struct identity *identity = &job->identity;
    struct certificate *certificate = &identity->certificate;
    struct path mesh_key = inside(job, MESH_KEY_FILE);

    if (!addr_parse(args[1], &certificate->addr) || !addr_is_unicast(certificate->addr))
        return FAIL(job, EX_USAGE, "'%s' is not a node's address, like 10.66.0.1", args[1]);
    certificate->serial = 1;
    if (!read_networks(job) || !open_authority(job) || !each_serial(job, pass_serial))
        return false;
    for (size_t i = 0; i < job->revoked.count; i++)
        pass_serial(job, job->revoked.serials[i]);
    if (!load(job, mesh_key.text, true) ||
        !parsed(job, mesh_key.text,
                mesh_key_parse(identity->mesh_key, job->file.text, job->file.size)) ||
        !draw_key(job, identity->private_key) ||
        !signed_well(job, identity_certify(identity, job->private_key)))
        return false;

    /* The record comes first, so that no identity exists that cannot be revoked. */
    struct path record = record_path(job, certificate->serial);
    certificate_format(&job->file, certificate);
    if (!save(job, record.text))
        return false;
    identity_format(&job->file, identity);
    if (!save(job, args[2])) {
        unlink(record.text);
        return false;
    }
    json_put_text(job->result, "file", args[2]);
    json_put_addr(job->result, "address", certificate->addr);
    json_put_int(job->result, "serial", certificate->serial);
    if (!job->ctl->json)
        fprintf(job->ctl->out, "Issued serial %" PRIu32 " for %s\n", certificate->serial,
                AODV_ADDR_TEXT(certificate->addr));
    return true;
}

/* job->identity.certificate has the address or the serial to look for. */
static bool revoke_if_wanted(struct job *job, uint32_t serial)
{
    const struct certificate *wanted = &job->identity.certificate;
    struct path path = record_path(job, serial);
    struct certificate record;

    if (wanted->serial && serial != wanted->serial)
        return true;
    if (!load(job, path.text, false) ||
        !parsed(job, path.text, certificate_parse(&record, job->file.text, job->file.size)))
        return false;
    if (!wanted->serial && !aodv_addr_equal(record.addr, wanted->addr))
        return true;
    json_append(json_get(job->result, "serials"), json_object_new_int64(record.serial));
    if (revocations_have(&job->revoked, record.serial))
        return true;
    if (job->revoked.count == MAX_REVOKED)
        return FAIL(job, EX_DATAERR, "the list is full at %d; make a new authority", MAX_REVOKED);
    job->revoked.serials[job->revoked.count++] = record.serial;
    return true;
}

static bool ca_revoke(struct job *job, char **args)
{
    struct certificate *wanted = &job->identity.certificate;
    struct path list = inside(job, REVOKED_FILE);
    struct path draft = inside(job, REVOKED_FILE ".new");
    const json_object *serials = json_put(job->result, "serials", json_object_new_array());

    if (!addr_parse(args[1], &wanted->addr) && !serial_parse(args[1], &wanted->serial))
        return FAIL(job, EX_USAGE, "'%s' is neither an address nor a serial number", args[1]);
    if (!open_authority(job) || !each_serial(job, revoke_if_wanted))
        return false;
    if (json_length(serials) == 0)
        return FAIL(job, EXIT_REFUSED, "%s has issued no identity %s %s", job->folder,
                    wanted->serial ? "with serial" : "for", args[1]);
    unlink(draft.text);
    if (!save_revocations(job, draft.text))
        return false;
    if (rename(draft.text, list.text) < 0)
        return cannot_create(job, list.text);
    json_put_text(job->result, "file", list.text);
    if (!job->ctl->json)
        fprintf(job->ctl->out, "Revoked %zu %s; copy %s to every node, and reload it\n",
                json_length(serials), json_length(serials) == 1 ? "identity" : "identities",
                list.text);
    return true;
}

static int run(struct ctl *ctl, char **args, bool (*work)(struct job *job, char **args))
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

int command_key_new(struct ctl *ctl, char **args)
{
    return run(ctl, args, key_new);
}

int command_ca_new(struct ctl *ctl, char **args)
{
    return run(ctl, args, ca_new);
}

int command_ca_issue(struct ctl *ctl, char **args)
{
    return run(ctl, args, ca_issue);
}

int command_ca_revoke(struct ctl *ctl, char **args)
{
    return run(ctl, args, ca_revoke);
}
