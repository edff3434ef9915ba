#include "ctl/authority.h"

#include "ctl/key_job.h"
#include "ctl/print.h"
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
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#define AUTHORITY_FILE "authority.key"
#define MESH_KEY_FILE "mesh.key"
#define REVOKED_FILE "revoked"
#define ISSUED_FOLDER "issued"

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

/* The lock keeps two commands from taking one serial, or from losing a revocation. */
static bool open_authority(struct job *job)
{
    struct path path = inside(job, AUTHORITY_FILE);

    job->lock = open(job->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (job->lock < 0 || flock(job->lock, LOCK_EX) < 0)
        return FAIL(job, EX_NOINPUT, "cannot open the authority %s: %s", job->folder,
                    strerror(errno));
    if (!job_load(job, path.text, true) ||
        !job_parsed(job, path.text,
                    authority_parse(job->private_key, job->file.text, job->file.size, &job->why)) ||
        !job_signed_well(job, crypto_public_key(job->private_key, job->identity.authority)))
        return false;
    path = inside(job, REVOKED_FILE);
    return job_load(job, path.text, false) &&
           job_parsed(job, path.text,
                      revocations_parse(&job->revoked, job->identity.authority, job->file.text,
                                        job->file.size, &job->why));
}

static bool save_revocations(struct job *job, const char *path)
{
    if (!job_signed_well(job, revocations_sign(&job->revoked, job->private_key)))
        return false;
    revocations_format(&job->file, &job->revoked);
    return job_save(job, path);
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
        return job_cannot_create(job, args[0]);
    if (mkdir(inside(job, ISSUED_FOLDER).text, 0700) < 0)
        return job_cannot_create(job, inside(job, ISSUED_FOLDER).text);
    if (!job_draw_key(job, job->private_key))
        return false;
    authority_format(&job->file, job->private_key);
    return job_save(job, inside(job, AUTHORITY_FILE).text) &&
           job_save_mesh_key(job, inside(job, MESH_KEY_FILE).text) &&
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

/* An identity has one certificate for each family that it has an address of. */
static struct certificate *certificate_for(struct identity *identity, enum family family)
{
    struct certificate *first = &identity->certificate;

    return !aodv_addr_is_set(first->addr) || addr_family(first->addr) == family ? first
                                                                                : &identity->other;
}

static bool grant(struct job *job, struct aodv_prefix network)
{
    struct certificate *certificate = certificate_for(&job->identity, prefix_family(network));

    if (!aodv_addr_is_set(certificate->addr))
        return FAIL(job, EX_USAGE, "to announce %s, the identity needs an %s address",
                    prefix_format(network).text, family_name(prefix_family(network)));
    if (certificate->announced_count == MAX_ANNOUNCED)
        return FAIL(job, EX_USAGE, "an identity may announce at most %d networks", MAX_ANNOUNCED);
    certificate->announced[certificate->announced_count++] = network;
    return certificate_fits(certificate) || FAIL(job, EX_USAGE,
                                                 "%s does not fit: an identity has room for three "
                                                 "IPv6 networks of /64, or fewer and wider ones",
                                                 prefix_format(network).text);
}

/* A further address of a family is granted as a network of one. */
static bool read_address(struct job *job, const char *text)
{
    struct aodv_addr addr;

    if (!addr_parse(text, &addr) || !addr_is_unicast(addr))
        return FAIL(job, EX_USAGE, "'%s' is not a node's address, like 10.66.0.1", text);

    struct certificate *certificate = certificate_for(&job->identity, addr_family(addr));
    if (aodv_addr_is_set(certificate->addr))
        return grant(job, prefix_of_host(addr));
    certificate->addr = addr;
    return true;
}

/* Returns the file's name, which follows the addresses; or NULL. */
static const char *read_grants(struct job *job, char **args)
{
    struct aodv_prefix network;
    struct aodv_addr addr;

    for (; args[1]; args++)
        for (char *rest = *args, *word; (word = strsep(&rest, ", "));)
            if (!read_address(job, word))
                return NULL;
    for (size_t i = 0; i < job->ctl->announce_count; i++)
        if (!(prefix_parse(job->ctl->announce[i], &network)
                  ? grant(job, network)
                  : FAIL(job, EX_USAGE, "'%s' is not a prefix like 192.0.2.0/24",
                         job->ctl->announce[i])))
            return NULL;
    if (strchr(*args, ':') && addr_parse(*args, &addr)) {
        ctl_fail(job->ctl, EX_USAGE, "the last argument must be the identity's file, not %s",
                 *args);
        return NULL;
    }
    return *args;
}

static bool ca_issue(struct job *job, char **args)
{
    struct identity *identity = &job->identity;
    struct certificate *certificate = &identity->certificate;
    struct path mesh_key = inside(job, MESH_KEY_FILE);
    const char *file = read_grants(job, args + 1);

    certificate->serial = 1;
    if (!file || !open_authority(job) || !each_serial(job, pass_serial))
        return false;
    for (size_t i = 0; i < job->revoked.count; i++)
        pass_serial(job, job->revoked.serials[i]);
    if (!job_load(job, mesh_key.text, true) ||
        !job_parsed(
            job, mesh_key.text,
            mesh_key_parse(identity->mesh_key, job->file.text, job->file.size, &job->why)) ||
        !job_draw_key(job, identity->private_key) ||
        !job_signed_well(job, identity_certify(identity, job->private_key)))
        return false;

    /* The record comes first, so that no identity exists that cannot be revoked. */
    struct path record = record_path(job, certificate->serial);
    record_format(&job->file, identity);
    if (!job_save(job, record.text))
        return false;
    identity_format(&job->file, identity);
    if (!job_save(job, file)) {
        unlink(record.text);
        return false;
    }
    json_put_text(job->result, "file", file);
    json_put_addr(job->result, "address", certificate->addr);
    describe_identity(job->result, identity);
    if (!job->ctl->json)
        fprintf(job->ctl->out, "Issued serial %" PRIu32 " for %s%s%s\n", certificate->serial,
                AODV_ADDR_TEXT(certificate->addr),
                aodv_addr_is_set(identity->other.addr) ? " and " : "",
                aodv_addr_is_set(identity->other.addr) ? AODV_ADDR_TEXT(identity->other.addr) : "");
    return true;
}

static bool load_record(struct job *job, uint32_t serial, struct identity *record)
{
    struct path path = record_path(job, serial);

    return job_load(job, path.text, false) &&
           job_parsed(job, path.text,
                      record_parse(record, job->file.text, job->file.size, &job->why));
}

/* job->identity.certificate has the address or the serial to look for. */
static bool revoke_if_wanted(struct job *job, uint32_t serial)
{
    const struct certificate *wanted = &job->identity.certificate;
    struct identity record;

    if (wanted->serial && serial != wanted->serial)
        return true;
    if (!load_record(job, serial, &record))
        return false;
    if (!wanted->serial && !aodv_addr_equal(record.certificate.addr, wanted->addr) &&
        !aodv_addr_equal(record.other.addr, wanted->addr))
        return true;
    serial = record.certificate.serial;
    json_append(json_get(job->result, "serials"), json_object_new_int64(serial));
    if (revocations_have(&job->revoked, serial))
        return true;
    if (job->revoked.count == MAX_REVOKED)
        return FAIL(job, EX_DATAERR, "the list is full at %d; make a new authority", MAX_REVOKED);
    job->revoked.serials[job->revoked.count++] = serial;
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
        return job_cannot_create(job, list.text);
    json_put_text(job->result, "file", list.text);
    if (!job->ctl->json)
        fprintf(job->ctl->out, "Revoked %zu %s; copy %s to every node, and reload it\n",
                json_length(serials), json_length(serials) == 1 ? "identity" : "identities",
                list.text);
    return true;
}

static bool list_record(struct job *job, uint32_t serial)
{
    struct identity record;

    if (!load_record(job, serial, &record))
        return false;

    json_object *row = json_append(json_get(job->result, "identities"), json_object_new_object());
    describe_identity(row, &record);
    json_put_text(row, "state",
                  revocations_have(&job->revoked, record.certificate.serial) ? "revoked" : "valid");
    return true;
}

static int64_t serial_of(const void *row)
{
    return json_object_get_int64(json_get(*(json_object *const *)row, "serial"));
}

static int compare_serials(const void *a, const void *b)
{
    return (serial_of(a) > serial_of(b)) - (serial_of(a) < serial_of(b));
}

static bool ca_list(struct job *job, char **args)
{
    json_object *rows = json_put(job->result, "identities", json_object_new_array());

    (void)args;
    if (!open_authority(job) || !each_serial(job, list_record))
        return false;
    describe_key(job->result, "authority_fingerprint", job->identity.authority);
    if (rows)
        json_object_array_sort(rows, compare_serials);
    if (!job->ctl->json)
        print_identities(job->result, job->ctl->out);
    return true;
}

int command_ca_list(struct ctl *ctl, char **args)
{
    return job_run(ctl, args, ca_list);
}

int command_ca_new(struct ctl *ctl, char **args)
{
    return job_run(ctl, args, ca_new);
}

int command_ca_issue(struct ctl *ctl, char **args)
{
    return job_run(ctl, args, ca_issue);
}

int command_ca_revoke(struct ctl *ctl, char **args)
{
    return job_run(ctl, args, ca_revoke);
}
