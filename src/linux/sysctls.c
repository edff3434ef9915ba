#include "linux/sysctls.h"

#include "linux/arp_pace.h"
#include "linux/gro.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define UNKNOWN (-1)
#define ARP_INTERVAL (-2) /* stands for the caller's value */

/* Whether routing works with these values on the link and on "all". */
static bool forwards(long link, long all)
{
    (void)all;
    return link > 0;
}

static bool not_strict(long link, long all)
{
    return (link > all ? link : all) != 1;
}

static bool is_off(long link, long all)
{
    (void)all;
    return link == 0;
}

static bool either_off(long link, long all)
{
    return link == 0 || all == 0;
}

static bool any(long link, long all)
{
    (void)link, (void)all;
    return true;
}

static const struct knob {
    const char *group, *name; /* no group: GRO, which is not in /proc */
    long wanted;
    bool (*works)(long link, long all); /* NULL: `wanted` is a minimum, and only helps */
    bool also_on_all, only_restored;
    bool only_if_needed; /* any value that works is left as it is */
} knobs[SYSCTL_COUNT] = {
    {"conf", "forwarding", 1, forwards},
    /* The way back to a new sender leads into the TUN device, not out of the link. Where the
     * filter is off it stays off, which saves a second route lookup for each packet. */
    {"conf", "rp_filter", 2, not_strict, .only_if_needed = true},
    /* A relay forwards out of the link that a packet came in on, which looks like a detour. */
    {"conf", "send_redirects", 0, is_off, true},
    {"conf", "accept_redirects", 0, either_off},
    /* Held packets leave all at once, perhaps before ARP has found the next hop. */
    {"neigh", "unres_qlen_bytes", 4 << 20, NULL},
    /* By default one lost ARP frame stops a link for a second, and three end it. Either would
     * pass for a break. */
    {"neigh", "retrans_time_ms", ARP_INTERVAL, any},
    {"neigh", "mcast_solicit", ARP_SEARCH_TRIES, NULL},
    /* Broadcasts, because a radio sends each unicast to a neighbor that has left many times over.
     */
    {"neigh", "mcast_resolicit", ARP_RECHECK_TRIES, NULL},
    /* Release 0.1.0 set this, and may have crashed before it could put it back. */
    {"neigh", "ucast_solicit", 40, .only_restored = true},
    /* A destination that counts merged segments as one makes its relays look like droppers. */
    {NULL, "gro", 0, any},
};

static int open_knob(const struct knob *knob, const char *link, int flags)
{
    char path[96];

    snprintf(path, sizeof path, "/proc/sys/net/ipv4/%s/%s/%s", knob->group, link, knob->name);
    return open(path, flags | O_CLOEXEC);
}

static long read_knob(const struct knob *knob, const char *link)
{
    if (!knob->group) {
        int on = gro_get(link);

        return on < 0 ? UNKNOWN : on;
    }

    char text[24] = "";
    int fd = open_knob(knob, link, O_RDONLY);
    if (fd < 0)
        return UNKNOWN;
    ssize_t size = read(fd, text, sizeof text - 1);
    close(fd);
    return size > 0 ? strtol(text, NULL, 10) : UNKNOWN;
}

static int write_knob(const struct knob *knob, const char *link, long value)
{
    if (!knob->group)
        return gro_set(link, value);

    int fd = open_knob(knob, link, O_WRONLY);
    if (fd < 0)
        return -errno;
    int result = dprintf(fd, "%ld\n", value) < 0 ? -errno : 0;
    close(fd);
    return result;
}

struct failures {
    struct aodv_text names;
    int cause;
};

static void apply_knob(size_t i, const char *link, long wanted, struct sysctl_undo *undo,
                       struct failures *failures)
{
    const struct knob *knob = &knobs[i];
    long value = read_knob(knob, link);

    if (knob->works ? value == wanted : value >= wanted)
        return;
    if (knob->only_if_needed && knob->works && knob->works(value, read_knob(knob, "all")))
        return;

    int result = write_knob(knob, link, wanted);
    if (result == 0 && !undo->changed[i] && value != UNKNOWN) {
        undo->changed[i] = true;
        undo->original[i] = value;
    } else if (result < 0 && knob->works && !knob->works(value, read_knob(knob, "all"))) {
        size_t used = strlen(failures->names.text);

        snprintf(failures->names.text + used, sizeof failures->names.text - used,
                 " net.ipv4.%s.%s.%s=%ld", knob->group, link, knob->name, wanted);
        failures->cause = -result;
    }
}

bool sysctl_apply(const char *link, aodv_time arp_interval, struct sysctl_undo *link_undo,
                  struct sysctl_undo *all_undo, struct aodv_text *error)
{
    struct failures failures = {0};

    for (size_t i = 0; i < SYSCTL_COUNT; i++) {
        long wanted =
            knobs[i].wanted == ARP_INTERVAL ? (long)(arp_interval / AODV_MS) : knobs[i].wanted;

        if (knobs[i].only_restored)
            continue;
        if (knobs[i].also_on_all)
            apply_knob(i, "all", wanted, all_undo, &failures);
        apply_knob(i, link, wanted, link_undo, &failures);
    }
    return !failures.cause ||
           text_fail(error, "cannot set%s: %s", failures.names.text, strerror(failures.cause));
}

void sysctl_set_arp_interval(const char *link, aodv_time arp_interval, struct sysctl_undo *undo)
{
    for (size_t i = 0; i < SYSCTL_COUNT; i++)
        if (knobs[i].wanted == ARP_INTERVAL)
            apply_knob(i, link, (long)(arp_interval / AODV_MS), undo, &(struct failures){0});
}

void sysctl_restore(const char *link, struct sysctl_undo *undo)
{
    /* A value that someone has changed since is theirs now. With a time there is no telling,
     * as the kernel rounds it to its own ticks. */
    for (size_t i = 0; i < SYSCTL_COUNT; i++)
        if (undo->changed[i] &&
            (knobs[i].wanted == ARP_INTERVAL || read_knob(&knobs[i], link) == knobs[i].wanted))
            write_knob(&knobs[i], link, undo->original[i]);
    *undo = (struct sysctl_undo){0};
}

const char *sysctl_name(size_t i)
{
    return knobs[i].name;
}
