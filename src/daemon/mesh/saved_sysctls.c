#include "daemon/mesh/saved_sysctls.h"

#include "daemon/support/files.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#ifndef SO_NETNS_COOKIE /* musl's headers lack it */
#define SO_NETNS_COOKIE 71
#endif

#define FILE_NAME "sysctls"
#define MAX_FILE_SIZE 8192

/* The head names this boot and this network namespace. Linux 5.13 has no cookie for a namespace,
 * so there it names only the boot. */
static struct aodv_text file_head(void)
{
    struct file_content boot;
    struct aodv_text head;
    uint64_t cookie = 0;
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (fd >= 0) {
        getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &(socklen_t){sizeof cookie});
        close(fd);
    }
    file_read("/proc/sys/kernel/random/boot_id", 64, FILE_ANY, &boot, &head);
    snprintf(head.text, sizeof head.text, "aodvd-sysctls 1\nsystem %.36s %" PRIu64 "\n",
             boot.data ? boot.data : "unknown", cookie);
    file_content_free(&boot);
    return head;
}

static struct saved_link *place_for(struct saved_sysctls *saved, unsigned link)
{
    for (size_t i = 0; i < saved->count; i++)
        if (saved->list[i].link == link)
            return &saved->list[i];
    if (saved->count == sizeof saved->list / sizeof *saved->list)
        return NULL;
    saved->list[saved->count].link = link;
    return &saved->list[saved->count++];
}

/* LINK NAME VALUE. Returns the next line, or NULL. */
static const char *parse_line(struct saved_sysctls *saved, const char *line)
{
    char *name, *end;
    struct saved_link *place = place_for(saved, (unsigned)strtoul(line, &name, 10));

    if (!place || *name++ != ' ')
        return NULL;
    for (size_t i = 0; i < SYSCTL_COUNT; i++) {
        size_t length = strlen(sysctl_name(i));

        if (strncmp(name, sysctl_name(i), length) != 0 || name[length] != ' ')
            continue;
        place->undo.original[i] = strtol(name + length, &end, 10);
        place->undo.changed[i] = *end == '\n';
        return *end == '\n' ? end + 1 : NULL;
    }
    return NULL;
}

void saved_sysctls_parse(struct saved_sysctls *saved, const char *head, const char *text)
{
    *saved = (struct saved_sysctls){0};
    if (strncmp(text, head, strlen(head)) != 0)
        return;
    for (text += strlen(head); text && *text;)
        text = parse_line(saved, text);
}

int saved_sysctls_store(const struct saved_sysctls *saved, const char *folder)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/" FILE_NAME, folder);
    if (saved->count == 0)
        return unlink(path) == 0 || errno == ENOENT ? 0 : -errno;

    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0)
        return -errno;
    bool ok = dprintf(fd, "%s", file_head().text) >= 0;
    for (const struct saved_link *one = saved->list; one < saved->list + saved->count; one++)
        for (size_t i = 0; ok && i < SYSCTL_COUNT; i++)
            ok = !one->undo.changed[i] ||
                 dprintf(fd, "%u %s %ld\n", one->link, sysctl_name(i), one->undo.original[i]) >= 0;
    int result = ok ? 0 : -errno;
    close(fd);
    return result;
}

void saved_sysctls_restore(enum family family, const char *folder)
{
    struct saved_sysctls saved;
    struct file_content content;
    struct aodv_text error;
    char path[PATH_MAX], name[IF_NAMESIZE];

    snprintf(path, sizeof path, "%s/" FILE_NAME, folder);
    if (file_read(path, MAX_FILE_SIZE, FILE_GUARDED, &content, &error) < 0)
        return;
    saved_sysctls_parse(&saved, file_head().text, content.data);
    file_content_free(&content);
    for (struct saved_link *one = saved.list; one < saved.list + saved.count; one++)
        if (!one->link || if_indextoname(one->link, name))
            sysctl_restore(family, one->link ? name : "all", &one->undo);
    unlink(path);
}

bool saved_sysctls_equal(const struct saved_sysctls *a, const struct saved_sysctls *b)
{
    bool equal = a->count == b->count;

    for (size_t i = 0; equal && i < a->count; i++) {
        const struct sysctl_undo *x = &a->list[i].undo, *y = &b->list[i].undo;

        equal = a->list[i].link == b->list[i].link &&
                memcmp(x->changed, y->changed, sizeof x->changed) == 0 &&
                memcmp(x->original, y->original, sizeof x->original) == 0;
    }
    return equal;
}
