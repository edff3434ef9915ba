/* The commands on a single key file. */
#include "ctl/authority.h"
#include "ctl/key_job.h"
#include "ctl/print.h"

#include <sysexits.h>

static bool key_new(struct job *job, char **args)
{
    json_put_text(job->result, "file", args[0]);
    return job_save_mesh_key(job, args[0]);
}

static const char *show_mesh_key(struct job *job)
{
    const char *problem =
        mesh_key_parse(job->identity.mesh_key, job->file.text, job->file.size, &job->why);

    describe_key(job->result, "mesh_key_fingerprint", job->identity.mesh_key);
    return problem;
}

static const char *show_authority(struct job *job)
{
    const char *problem =
        authority_parse(job->private_key, job->file.text, job->file.size, &job->why);

    if (!problem && crypto_public_key(job->private_key, job->identity.authority))
        describe_key(job->result, "authority_fingerprint", job->identity.authority);
    return problem;
}

static const char *show_record(struct job *job)
{
    const char *problem = record_parse(&job->identity, job->file.text, job->file.size, &job->why);

    describe_identity(job->result, &job->identity);
    return problem;
}

static const char *show_identity(struct job *job)
{
    const char *problem = identity_parse(&job->identity, job->file.text, job->file.size, &job->why);

    describe_identity(job->result, &job->identity);
    describe_key(job->result, "authority_fingerprint", job->identity.authority);
    describe_key(job->result, "mesh_key_fingerprint", job->identity.mesh_key);
    return problem;
}

static const char *show_revoked(struct job *job)
{
    const char *problem =
        revocations_parse(&job->revoked, NULL, job->file.text, job->file.size, &job->why);
    json_object *serials = json_put(job->result, "serials", json_object_new_array());

    for (size_t i = 0; i < job->revoked.count; i++)
        json_append(serials, json_object_new_int64(job->revoked.serials[i]));
    return problem;
}

static const struct kind {
    const char *name;
    const char *(*show)(struct job *job);
} kinds[] = {
    {"identity", show_identity},  {"mesh-key", show_mesh_key}, {"authority", show_authority},
    {"certificate", show_record}, {"revoked", show_revoked},   {NULL},
};

static bool key_show(struct job *job, char **args)
{
    const struct kind *kind = kinds;

    if (!job_load(job, args[0], false))
        return false;
    while (kind->name && !key_file_is(kind->name, job->file.text, job->file.size))
        kind++;
    if (!kind->name)
        return FAIL(job, EX_DATAERR, "%s is not one of aodvd's key files", args[0]);
    json_put_text(job->result, "file", args[0]);
    json_put_text(job->result, "kind", kind->name);
    if (!job_parsed(job, args[0], kind->show(job)))
        return false;
    if (!job->ctl->json)
        print_members(job->result, job->ctl->out);
    return true;
}

int command_key_new(struct ctl *ctl, char **args)
{
    return job_run(ctl, args, key_new);
}

int command_key_show(struct ctl *ctl, char **args)
{
    return job_run(ctl, args, key_show);
}
