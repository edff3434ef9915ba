#include "daemon/support/files.h"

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
        (void)mkdir(part, 0755); /* a failure that matters shows in the last mkdir() */
        *slash = '/';
    }
    return mkdir(path, mode) == 0 || errno == EEXIST ? 0 : -errno;
}
