#include "daemon/config/plugin.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* In a user namespace, root's files show another owner: the one that / has. */
static bool is_trusted_owner(uid_t owner)
{
    struct stat root;

    return owner == 0 || owner == geteuid() || (stat("/", &root) == 0 && owner == root.st_uid);
}

static bool check_one(const char *part, const char *plugin, struct aodv_text *error)
{
    struct stat file;

    if (lstat(part, &file) < 0)
        return text_fail(error, "cannot load %s: %s", plugin, strerror(errno));
    if (!is_trusted_owner(file.st_uid))
        return text_fail(error, "will not load %s: another user owns, and so can write, %s", plugin,
                         part);
    /* In a sticky folder, others can add files but not replace ours. */
    if (S_ISLNK(file.st_mode) || (S_ISDIR(file.st_mode) && file.st_mode & S_ISVTX))
        return true;
    return !(file.st_mode & (S_IWGRP | S_IWOTH)) ||
           text_fail(error, "will not load %s: other users can write %s", plugin, part);
}

/* Checks a file and every folder that its path names. */
static bool check_path(const char *start, const char *plugin, struct aodv_text *error)
{
    char part[PATH_MAX];

    snprintf(part, sizeof part, "%s", start);
    for (;;) {
        char *slash = strrchr(part, '/');

        if (!check_one(part, plugin, error))
            return false;
        if (!slash || slash == part)
            return check_one(slash ? "/" : ".", plugin, error);
        *slash = '\0';
    }
}

const struct aodv_policy *plugin_load(const char *path, struct aodv_text *error)
{
    char real[PATH_MAX];

    if (!realpath(path, real)) {
        text_fail(error, "cannot load %s: %s", path, strerror(errno));
        return NULL;
    }
    /* Check the path as given and as resolved. With the second alone, someone who can replace a
     * symbolic link on the way could choose which file is loaded. */
    if (!check_path(path, path, error) || !check_path(real, path, error))
        return NULL;

    void *handle = dlopen(real, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    if (!handle) {
        text_fail(error, "cannot load plugin: %s", dlerror());
        return NULL;
    }
    const struct aodv_policy *policy = dlsym(handle, "aodv_plugin");
    dlclose(handle);
    if (!policy)
        text_fail(error, "%s is not a plugin: it does not define aodv_plugin", path);
    return policy;
}
