#include "daemon/aodv_uu.h"

#include "linux/stations.h"

#include <string.h>

static const struct flag {
    const char *letter, *word, *instead;
} flags[] = {
    {"-g", "--force-gratuitous", "this is the default; see gratuitous-reply in [aodv]"},
    {"-j", "--hello-jitter",
     "HELLOs need no flag; for other broadcasts, use -o aodv.broadcast-jitter=5ms"},
    {"-l", "--log", "the log goes to standard error, or with -d to syslog; -v adds every event"},
    {"-o", "--opt-hellos",
     "this is the default, hello = active in [aodv]; here -o takes SECTION.KEY=VALUE"},
    {"-r", "--log-rt-table", "use 'aodvctl routes' or 'aodvctl monitor'"},
    {"-n", "--n-hellos", "links are measured instead; see -o aodv.metric=cost"},
    {"-u", "--unidir-hack", "one-way links are avoided by default; see reply-ack in [aodv]"},
    {"-w", "--gateway-mode",
     "use -o external.announce=0.0.0.0/0, and -o external.accept=0.0.0.0/0 on the other nodes"},
    {"-x", "--no-expanding-ring", "use -o aodv.ttl-start=35"},
    {"-D", "--no-worb", "this is the default, reboot = rejoin in [aodv]"},
    {"-L", "--local-repair", "this is the default; see local-repair in [aodv]"},
    {"-f", "--llfeedback", "an 802.11 radio's reports are always used"},
    {"-R", "--rate-limit", "use -o aodv.rreq-ratelimit=N and -o aodv.rerr-ratelimit=N"},
    {"-q", "--quality-threshold", "poor links are avoided by their cost; see -o aodv.metric=cost"},
    {NULL},
};

bool aodv_uu_explain(const char *argument, FILE *out)
{
    for (const struct flag *flag = flags; flag->letter; flag++) {
        if (strcmp(argument, flag->letter) == 0 ||
            strncmp(argument, flag->word, strlen(flag->word)) == 0) {
            fprintf(out, "aodvd: %s (%s) is a flag of AODV-UU: %s\n", flag->letter, flag->word,
                    flag->instead);
            return true;
        }
    }
    return false;
}

/* By its name too, for drivers and emulators that lack nl80211. */
static bool is_wireless(const struct if_nameindex *link)
{
    struct stations *stations = stations_open(link->if_index);
    bool answers = stations;

    stations_close(stations);
    return answers || strncmp(link->if_name, "wl", 2) == 0 || strstr(link->if_name, "-wlan");
}

bool aodv_uu_default_interface(char name[IF_NAMESIZE])
{
    struct if_nameindex *links = if_nameindex();
    const struct if_nameindex *first = NULL;

    for (const struct if_nameindex *link = links; link && link->if_index; link++)
        if ((!first || link->if_index < first->if_index) && is_wireless(link))
            first = link;
    snprintf(name, IF_NAMESIZE, "%s", first ? first->if_name : "");
    if (links)
        if_freenameindex(links);
    return *name;
}
