#include "linux/sysctl_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Of accept_ra: take advertisements unless the interface forwards; take them regardless. */
enum { ACCEPT_AS_HOST = 1, ACCEPT_ALWAYS = 2 };

static int open_key(struct sysctl_key key, int flags)
{
    char path[96];

    snprintf(path, sizeof path, "/proc/sys/net/ipv%d/%s/%.16s/%s", key.family == IPV6 ? 6 : 4,
             key.group, key.link, key.name);
    return open(path, flags | O_CLOEXEC);
}

long sysctl_read(struct sysctl_key key)
{
    char text[24] = "";
    int fd = open_key(key, O_RDONLY);

    if (fd < 0)
        return SYSCTL_UNKNOWN;
    ssize_t size = read(fd, text, sizeof text - 1);
    close(fd);
    return size > 0 ? strtol(text, NULL, 10) : SYSCTL_UNKNOWN;
}

int sysctl_write(struct sysctl_key key, long value)
{
    int fd = open_key(key, O_WRONLY);

    if (fd < 0)
        return -errno;
    int result = dprintf(fd, "%ld\n", value) < 0 ? -errno : 0;
    close(fd);
    return result;
}

static struct sysctl_key ipv6_key(const char *link, const char *name)
{
    return (struct sysctl_key){IPV6, "conf", link, name};
}

/* "default" counts as one. */
static int is_interface(const struct dirent *entry)
{
    return entry->d_name[0] != '.' && strcmp(entry->d_name, "all") != 0;
}

struct role {
    long forwarding;
    bool is_shielded;
};

static int set_keeping_roles(long value, struct dirent **links, struct role *roles, int count)
{
    for (int i = 0; i < count; i++) {
        struct sysctl_key accept = ipv6_key(links[i]->d_name, "accept_ra");

        roles[i].forwarding = sysctl_read(ipv6_key(links[i]->d_name, "forwarding"));
        roles[i].is_shielded = roles[i].forwarding == 0 && sysctl_read(accept) == ACCEPT_AS_HOST &&
                               sysctl_write(accept, ACCEPT_ALWAYS) == 0;
    }

    int result = sysctl_write(ipv6_key("all", "forwarding"), value);
    for (int i = 0; i < count; i++)
        if (roles[i].forwarding != value && roles[i].forwarding != SYSCTL_UNKNOWN)
            sysctl_write(ipv6_key(links[i]->d_name, "forwarding"), roles[i].forwarding);
    for (int i = 0; i < count; i++)
        if (roles[i].is_shielded)
            sysctl_write(ipv6_key(links[i]->d_name, "accept_ra"), ACCEPT_AS_HOST);
    return result;
}

int sysctl_set_ipv6_forwarding(long value)
{
    struct dirent **links;
    int count = scandir("/proc/sys/net/ipv6/conf", &links, is_interface, NULL);

    if (count < 0)
        return -errno;

    struct role *roles = calloc((size_t)count + 1, sizeof *roles);
    int result = roles ? set_keeping_roles(value, links, roles, count) : -ENOMEM;
    for (int i = 0; i < count; i++)
        free(links[i]);
    free(links);
    free(roles);
    return result;
}
