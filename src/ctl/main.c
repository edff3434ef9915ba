/* aodvctl: the command line, and the table of commands. */

#include "ctl/authority.h"
#include "ctl/commands.h"
#include "daemon/support/paths.h"
#include "daemon/support/suggestion.h"
#include "daemon/support/text.h"

#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <sysexits.h>

static const struct command {
    const char *word, *second_word; /* the second may be NULL */
    const char *arguments;
    int min_arguments, max_arguments;
    command_fn *run;
    const char *help;
} commands[] = {
    {"status", NULL, "", 0, 0, command_status, "address, mode and counters; fails until ready"},
    {"routes", NULL, "", 0, 0, command_routes, "the routing table"},
    {"neighbors", NULL, "", 0, 0, command_neighbors, "the nodes in range"},
    {"blacklist", NULL, "", 0, 0, command_blacklist, "who is ignored, and on what evidence"},
    {"blacklist", "add", "ADDRESS [DURATION]", 1, 2, command_blacklist_add,
     "ignore a neighbor, by default for 1h"},
    {"blacklist", "remove", "ADDRESS", 1, 1, command_blacklist_remove, "stop ignoring one"},
    {"discover", NULL, "ADDRESS", 1, 1, command_discover, "look for a route, and show each reply"},
    {"monitor", NULL, "", 0, 0, command_monitor, "events as they happen"},
    {"reload", NULL, "", 0, 0, command_reload, "read the configuration again"},
    {"speed", NULL, "METERS_PER_SECOND", 1, 1, command_speed, "say how fast this node moves"},
    {"metrics", NULL, "", 0, 0, command_metrics, "counters as Prometheus text"},
    {"netjson", NULL, "", 0, 0, command_netjson, "routes and neighbors as NetJSON"},
    {"key", "new", "FILE", 1, 1, command_key_new, "make a mesh key"},
    {"key", "show", "FILE", 1, 1, command_key_show, "what a key file holds, with no secret"},
    {"ca", "new", "DIR", 1, 1, command_ca_new, "make a mesh authority"},
    {"ca", "issue", "DIR ADDRESS... FILE", 3, 20, command_ca_issue, "make a node's identity"},
    {"ca", "list", "DIR", 1, 1, command_ca_list, "the identities issued and revoked"},
    {"ca", "revoke", "DIR ADDRESS|SERIAL", 2, 2, command_ca_revoke, "revoke identities"},
    {NULL},
};

static const struct option options[] = {
    {"socket", required_argument, NULL, 's'},   {"json", no_argument, NULL, 'j'},
    {"announce", required_argument, NULL, 'a'}, {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},        {NULL},
};

static struct aodv_text synopsis(const struct command *command)
{
    struct aodv_text out;

    snprintf(out.text, sizeof out.text, "%s%s%s%s%s", command->word,
             command->second_word ? " " : "", command->second_word ? command->second_word : "",
             *command->arguments ? " " : "", command->arguments);
    return out;
}

static void print_help(void)
{
    puts("Usage: aodvctl [-s SOCKET] [--json] COMMAND\n"
         "Inspect and control a running aodvd.\n");
    for (const struct command *command = commands; command->word; command++)
        printf("  %-33s %s\n", synopsis(command).text, command->help);
    puts("\n"
         "  -s, --socket SOCKET  connect to SOCKET, not " DEFAULT_CONTROL_SOCKET "\n"
         "  -j, --json           print JSON\n"
         "  --announce PREFIX    with ca issue: a network that the node may announce\n"
         "  -h, --help           show this help\n"
         "  -V, --version        show the version\n"
         "\n"
         "See aodvctl(8).");
}

/* The entry that matches most words, or else one with the right first word. */
static const struct command *find_command(char **words, struct suggestion *suggestion)
{
    const struct command *found = NULL;

    for (const struct command *command = commands; command->word; command++) {
        suggestion_offer(suggestion, command->word);
        if (strcmp(command->word, words[0]) != 0)
            continue;
        if (command->second_word && words[1] && strcmp(command->second_word, words[1]) == 0)
            return command;
        if (!found)
            found = command;
    }
    return found;
}

static int run(struct ctl *ctl, int count, char **words)
{
    struct suggestion suggestion = {words[0]};

    if (count == 0)
        return ctl_fail(ctl, EX_USAGE, "no command; try 'aodvctl --help'");

    const struct command *command = find_command(words, &suggestion);
    if (!command)
        return ctl_fail(ctl, EX_USAGE, "unknown command '%s'%s", words[0],
                        suggestion.best ? suggestion_text(&suggestion).text
                                        : "; try 'aodvctl --help'");

    int used = command->second_word ? 2 : 1;
    if (count - used < command->min_arguments || count - used > command->max_arguments ||
        (command->second_word && strcmp(command->second_word, words[1]) != 0))
        return ctl_fail(ctl, EX_USAGE, "usage: aodvctl %s (or see 'aodvctl --help')",
                        synopsis(command).text);
    if (ctl->announce_count > 0 && command->run != command_ca_issue)
        return ctl_fail(ctl, EX_USAGE, "--announce goes with 'ca issue' only");
    return command->run(ctl, words + used);
}

int main(int argc, char **argv)
{
    struct ctl ctl = {DEFAULT_CONTROL_SOCKET, .out = stdout};

    for (int option; (option = getopt_long(argc, argv, "s:jhV", options, NULL)) != -1;) {
        switch (option) {
        case 's':
            ctl.socket_path = optarg;
            break;
        case 'j':
            ctl.json = true;
            break;
        case 'a':
            if (ctl.announce_count < MAX_ANNOUNCE_OPTIONS)
                ctl.announce[ctl.announce_count++] = optarg;
            break;
        case 'h':
            print_help();
            return EX_OK;
        case 'V':
            puts("aodvctl " AODVD_VERSION);
            return EX_OK;
        default:
            fputs("Try 'aodvctl --help'.\n", stderr);
            return EX_USAGE;
        }
    }

    int status = run(&ctl, argc - optind, argv + optind);
    if (ctl.connection)
        fclose(ctl.connection);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EX_OK)
        return ctl_fail(&ctl, EX_IOERR, "cannot write the output: %s", strerror(errno));
    return status;
}
