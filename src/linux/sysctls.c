#include "linux/sysctls.h"

#include "linux/arp_pace.h"
#include "linux/gro.h"
#include "linux/sysctl_file.h"

#include <stdio.h>
#include <string.h>

#define ARP_INTERVAL (-2) /* stands for the caller's value */

/* Whether routing works with these values on the link and on "all". */
static bool forwards(long link, long all)
{
    (void)all;
    return link > 0;
}

static bool forwards_ipv6(long link, long all)
{
    (void)all;
    return link > 0 || sysctl_read((struct sysctl_key){IPV6, "conf", "all", "forwarding"}) > 0;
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

/* Linux 6.17 can forward IPv6 for one interface. Before that there is one switch for all. */
enum { FORWARDING, FORCE_FORWARDING };

static const struct knob {
    const char *group, *name; /* no group: GRO, which is not in /proc */
    long wanted;
    bool (*works)(long link, long all); /* NULL: `wanted` is a minimum, and only helps */
    bool also_on_all, only_restored, only_ipv4;
    bool only_if_needed; /* any value that works is left as it is */
} knobs[SYSCTL_COUNT] = {
    [FORWARDING] = {"conf", "forwarding", 1, forwards},
    [FORCE_FORWARDING] = {"conf", "force_forwarding", 1, forwards_ipv6},
    /* The way back to a new sender leads into the TUN device, not out of the link. Where the
     * filter is off it stays off, which saves a second route lookup for each packet. */
    {"conf", "rp_filter", 2, not_strict, .only_if_needed = true, .only_ipv4 = true},
    /* A relay forwards out of the link that a packet came in on, which looks like a detour. */
    {"conf", "send_redirects", 0, is_off, true, .only_ipv4 = true},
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

static long read_knob(enum family family, const struct knob *knob, const char *link)
{
    if (knob->group)
        return sysctl_read((struct sysctl_key){family, knob->group, link, knob->name});

    int on = gro_get(link);
    return on < 0 ? SYSCTL_UNKNOWN : on;
}

static int write_knob(enum family family, const struct knob *knob, const char *link, long value)
{
    if (!knob->group)
        return gro_set(link, value);
    if (family == IPV6 && knob == &knobs[FORWARDING])
        return sysctl_set_ipv6_forwarding(value);
    return sysctl_write((struct sysctl_key){family, knob->group, link, knob->name}, value);
}

struct failures {
    struct aodv_text names;
    int cause;
};

static void apply_knob(enum family family, size_t i, const char *link, long wanted,
                       struct sysctl_undo *undo, struct failures *failures)
{
    const struct knob *knob = &knobs[i];
    long value = read_knob(family, knob, link);

    if (knob->works ? value == wanted : value >= wanted)
        return;
    if (knob->only_if_needed && knob->works && knob->works(value, read_knob(family, knob, "all")))
        return;

    int result = write_knob(family, knob, link, wanted);
    if (result == 0 && !undo->changed[i] && value != SYSCTL_UNKNOWN) {
        undo->changed[i] = true;
        undo->original[i] = value;
    } else if (result < 0 && knob->works && !knob->works(value, read_knob(family, knob, "all"))) {
        size_t used = strlen(failures->names.text);

        snprintf(failures->names.text + used, sizeof failures->names.text - used,
                 " net.ipv%d.%s.%s.%s=%ld", family == IPV6 ? 6 : 4, knob->group, link, knob->name,
                 wanted);
        failures->cause = -result;
    }
}

bool sysctl_apply(enum family family, const char *link, aodv_time arp_interval,
                  struct sysctl_undo *link_undo, struct sysctl_undo *all_undo,
                  struct aodv_text *error)
{
    struct failures failures = {0};

    if (family == IPV4)
        apply_knob(family, FORWARDING, link, 1, link_undo, &failures);
    else if (read_knob(family, &knobs[FORCE_FORWARDING], link) != SYSCTL_UNKNOWN)
        apply_knob(family, FORCE_FORWARDING, link, 1, link_undo, &failures);
    else
        apply_knob(family, FORWARDING, "all", 1, all_undo, &failures);
    for (size_t i = FORCE_FORWARDING + 1; i < SYSCTL_COUNT; i++) {
        long wanted =
            knobs[i].wanted == ARP_INTERVAL ? (long)(arp_interval / AODV_MS) : knobs[i].wanted;

        if (knobs[i].only_restored || (knobs[i].only_ipv4 && family != IPV4))
            continue;
        if (knobs[i].also_on_all)
            apply_knob(family, i, "all", wanted, all_undo, &failures);
        apply_knob(family, i, link, wanted, link_undo, &failures);
    }
    return !failures.cause ||
           text_fail(error, "cannot set%s: %s", failures.names.text, strerror(failures.cause));
}

void sysctl_set_arp_interval(enum family family, const char *link, aodv_time arp_interval,
                             struct sysctl_undo *undo)
{
    for (size_t i = 0; i < SYSCTL_COUNT; i++)
        if (knobs[i].wanted == ARP_INTERVAL)
            apply_knob(family, i, link, (long)(arp_interval / AODV_MS), undo,
                       &(struct failures){0});
}

void sysctl_restore(enum family family, const char *link, struct sysctl_undo *undo)
{
    /* A value that someone has changed since is theirs now. With a time there is no telling,
     * as the kernel rounds it to its own ticks. */
    for (size_t i = 0; i < SYSCTL_COUNT; i++)
        if (undo->changed[i] && (knobs[i].wanted == ARP_INTERVAL ||
                                 read_knob(family, &knobs[i], link) == knobs[i].wanted))
            write_knob(family, &knobs[i], link, undo->original[i]);
    *undo = (struct sysctl_undo){0};
}

const char *sysctl_name(size_t i)
{
    return knobs[i].name;
}
