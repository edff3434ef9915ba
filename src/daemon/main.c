/* aodvd: the command line. */

#include "daemon/aodv_uu.h"
#include "daemon/config/doubts.h"
#include "daemon/config/load.h"
#include "daemon/config/print.h"
#include "daemon/daemon.h"
#include "daemon/detach.h"
#include "daemon/support/text.h"

#include <getopt.h>
#include <stdlib.h>
#include <sysexits.h>

#define KEEP_GOING (-1)

static const char usage[] =
    "Usage: aodvd [OPTION]... [INTERFACE]...\n"
    "Route a mesh with AODV (RFC 3561).\n"
    "\n"
    "  -c, --config FILE               read FILE, not " DEFAULT_CONFIG_FILE "\n"
    "  -o, --option SECTION.KEY=VALUE  set one key, whatever the file says\n"
    "  -i, --interface NAME[,NAME]...  route on these interfaces\n"
    "  -d, --daemon                    detach; with no interface, take the first wireless one\n"
    "      --check                     print the effective configuration and exit\n"
    "  -v, --verbose                   log every event; with --check, explain the options\n"
    "  -h, --help                      show this help\n"
    "  -V, --version                   show the version\n"
    "\n"
    "Interfaces named here replace those in the file. See aodvd(8) and aodvd.conf(5).\n";

static const struct option options[] = {
    {"config", required_argument, NULL, 'c'},
    {"option", required_argument, NULL, 'o'},
    {"interface", required_argument, NULL, 'i'},
    {"daemon", no_argument, NULL, 'd'},
    {"check", no_argument, NULL, 'C'},
    {"verbose", no_argument, NULL, 'v'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {NULL},
};

static int refuse(const char *argument, const char *problem)
{
    if (!aodv_uu_explain(argument, stderr))
        fprintf(stderr, "aodvd: %s '%s'\nTry 'aodvd --help'.\n", problem,
                text_escape(argument).text);
    return EX_USAGE;
}

/* `overrides` and `interfaces` have room for every argument. */
static int read_arguments(int argc, char **argv, struct settings_source *source,
                          const char **overrides, const char **interfaces, bool *check)
{
    for (int option; (option = getopt_long(argc, argv, ":c:o:i:dvhV", options, NULL)) != -1;) {
        const char letter[] = {'-', (char)optopt, '\0'};

        switch (option) {
        case 'c':
            source->file = optarg;
            break;
        case 'o':
            if (optarg[0] == '-')
                return refuse("-o", "a value is missing after");
            overrides[source->override_count++] = optarg;
            break;
        case 'i':
            interfaces[source->interface_count++] = optarg;
            break;
        case 'd':
            source->is_detached = true;
            break;
        case 'C':
            *check = true;
            break;
        case 'v':
            source->verbose = true;
            break;
        case 'h':
            fputs(usage, stdout);
            return EX_OK;
        case 'V':
            puts("aodvd " AODVD_VERSION);
            return EX_OK;
        case ':':
            return refuse(argv[optind - 1], "a value is missing after");
        default:
            return refuse(optopt ? letter : argv[optind - 1], "unknown option");
        }
    }
    while (optind < argc)
        interfaces[source->interface_count++] = argv[optind++];
    source->overrides = overrides;
    source->interfaces = interfaces;
    return KEEP_GOING;
}

static int run(struct settings_source source, bool check)
{
    char wireless[IF_NAMESIZE];
    struct settings settings;
    struct conf_error error;
    struct log log;

    log_init(&log, stderr);
    if (source.is_detached && aodv_uu_default_interface(wireless))
        source.spare_interface = wireless;
    if (source.is_detached && !check && !detach_begin()) {
        perror("aodvd: cannot detach");
        return EX_OSERR;
    }
    if (!settings_load(&settings, &source, &error)) {
        fprintf(stderr, "%s\n", text_escape(error.text).text);
        return EX_CONFIG;
    }
    if (!check)
        return daemon_run(&source, &settings, &log);
    settings_print(&settings, source.verbose, stdout);
    log.journal = false;
    settings_log_doubts(&settings, &log);
    settings_free(&settings);
    return fflush(stdout) == 0 ? EX_OK : EX_IOERR;
}

int main(int argc, char **argv)
{
    const char **lists = calloc(2 * (size_t)argc + 1, sizeof *lists);
    struct settings_source source = {0};
    bool check = false;
    int status =
        lists ? read_arguments(argc, argv, &source, lists, lists + argc, &check) : EX_OSERR;

    if (status == KEEP_GOING)
        status = run(source, check);
    free(lists);
    return status;
}
