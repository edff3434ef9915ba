#include "daemon/files.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_inside(const char *path, const char *folder)
{
    return folder && *folder && strncmp(path, folder, strlen(folder)) == 0 &&
           path[strlen(folder)] == '/';
}

/* systemd lets the service read a credential through an ACL, whose mask shows as group bits. */
static bool is_credential(const char *path)
{
    char real[PATH_MAX];

    return realpath(path, real) && (is_inside(real, getenv("CREDENTIALS_DIRECTORY")) ||
                                    is_inside(real, "/run/credentials"));
}

static int check_mode(const char *path, mode_t mode, enum file_trust trust, struct aodv_text *error)
{
    if (trust == FILE_SECRET && (mode & S_IROTH || (mode & S_IRGRP && !is_credential(path))))
        text_fail(error, "other users can read %s; run chmod 600 on it", path);
    else if (trust != FILE_ANY && mode & (S_IWGRP | S_IWOTH))
        text_fail(error, "other users can write %s; run chmod go-w on it", path);
    else
        return 0;
    return -EPERM;
}

static int read_failed(const char *path, int cause, struct aodv_text *error)
{
    text_fail(error, "cannot read %s: %s", path, strerror(cause));
    return -cause;
}

static int read_all(int fd, const char *path, size_t limit, struct file_content *content,
                    struct aodv_text *error)
{
    /* Pages that a short file does not reach are never touched. Growing the buffer
     * instead would leave copies of secrets behind. */
    content->data = malloc(limit + 1);
    if (!content->data)
        return read_failed(path, ENOMEM, error);
    while (content->size <= limit) {
        ssize_t got = read(fd, content->data + content->size, limit + 1 - content->size);

        if (got < 0)
            return read_failed(path, errno, error);
        if (got == 0) {
            content->data[content->size] = '\0';
            return 0;
        }
        content->size += (size_t)got;
    }
    text_fail(error, "%s is larger than %zu KiB", path, limit / 1024);
    return -EFBIG;
}

int file_read(const char *path, size_t limit, enum file_trust trust, struct file_content *content,
              struct aodv_text *error)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    struct stat file;
    int result;

    *content = (struct file_content){0};
    if (fd < 0)
        return read_failed(path, errno, error);
    if (fstat(fd, &file) < 0 || fcntl(fd, F_SETFL, 0) < 0)
        result = read_failed(path, errno, error);
    else if (S_ISDIR(file.st_mode))
        result = read_failed(path, EISDIR, error);
    else
        result = check_mode(path, file.st_mode, trust, error);
    if (result == 0)
        result = read_all(fd, path, limit, content, error);
    close(fd);
    if (result < 0)
        file_content_free(content);
    return result;
}

void file_content_free(struct file_content *content)
{
    if (content->data)
        explicit_bzero(content->data, content->size);
    free(content->data);
    *content = (struct file_content){0};
}

int make_folders(const char *path, unsigned mode)
{
    char part[PATH_MAX];

    if (!*path || snprintf(part, sizeof part, "%s", path) >= (int)sizeof part)
        return -ENAMETOOLONG;
    for (char *slash = strchr(part + 1, '/'); slash && slash[1]; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(part, 0755); /* if this matters, the last one fails too */
        *slash = '/';
    }
    return mkdir(path, mode) == 0 || errno == EEXIST ? 0 : -errno;
}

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
    /* Both, or someone who can replace a symbolic link could choose the file. */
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
