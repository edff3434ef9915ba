/* aodvd: the command line. */

#include "daemon/config/load.h"
#include "daemon/config/print.h"
#include "daemon/daemon.h"
#include "daemon/support/text.h"

#include <getopt.h>
#include <stdlib.h>
#include <sysexits.h>

#define KEEP_GOING (-1)

static const char usage[] =
    "Usage: aodvd [OPTION]... [INTERFACE]...\n"
    "Route a mesh with AODV (RFC 3561). Runs in the foreground.\n"
    "\n"
    "  -c, --config FILE               read FILE, not " DEFAULT_CONFIG_FILE "\n"
    "  -o, --option SECTION.KEY=VALUE  set one key, whatever the file says\n"
    "      --check                     print the effective configuration and exit\n"
    "  -v, --verbose                   log every event; with --check, explain the options\n"
    "  -h, --help                      show this help\n"
    "  -V, --version                   show the version\n"
    "\n"
    "Interfaces named here replace those in the file. See aodvd(8) and aodvd.conf(5).\n";

static const struct option options[] = {
    {"config", required_argument, NULL, 'c'},
    {"option", required_argument, NULL, 'o'},
    {"check", no_argument, NULL, 'C'},
    {"verbose", no_argument, NULL, 'v'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {NULL},
};

static int read_arguments(int argc, char **argv, struct settings_source *source,
                          const char **overrides, bool *check)
{
    for (int option; (option = getopt_long(argc, argv, "c:o:vhV", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            source->file = optarg;
            break;
        case 'o':
            overrides[source->override_count++] = optarg;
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
        default:
            fputs("Try 'aodvd --help'.\n", stderr);
            return EX_USAGE;
        }
    }
    source->overrides = overrides;
    source->interfaces = (const char *const *)argv + optind;
    source->interface_count = (size_t)(argc - optind);
    return KEEP_GOING;
}

static int run(const struct settings_source *source, bool check)
{
    struct settings settings;
    struct conf_error error;
    struct log log;

    if (!settings_load(&settings, source, &error)) {
        fprintf(stderr, "%s\n", text_escape(error.text).text);
        return EX_CONFIG;
    }
    if (check) {
        settings_print(&settings, source->verbose, stdout);
        settings_free(&settings);
        return fflush(stdout) == 0 ? EX_OK : EX_IOERR;
    }
    log_init(&log, stderr);
    return daemon_run(source, &settings, &log);
}

int main(int argc, char **argv)
{
    const char **overrides = calloc((size_t)argc + 1, sizeof *overrides);
    struct settings_source source = {0};
    bool check = false;
    int status = overrides ? read_arguments(argc, argv, &source, overrides, &check) : EX_OSERR;

    if (status == KEEP_GOING)
        status = run(&source, check);
    free(overrides);
    return status;
}
