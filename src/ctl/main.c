/* aodvctl: the command line, and the table of commands. */

#include "ctl/authority.h"
#include "ctl/commands.h"
#include "daemon/support/paths.h"
#include "daemon/support/suggestion.h"
#include "daemon/support/text.h"

#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <strings.h>
#include <sysexits.h>

static command_fn command_help, command_version;

static const struct command {
    const char *word, *second_word; /* the second may be NULL */
    const char *arguments;
    int min_arguments, max_arguments;
    command_fn *run;
    const char *help;
} commands[] = {
    {"health", NULL, "", 0, 0, command_health, "this node's problems, and what to do"},
    {"trace", NULL, "ADDRESS", 1, 1, command_trace, "each hop on the way, and where data is lost"},
    {"status", NULL, "", 0, 0, command_status, "problems, summary, counters; fails until ready"},
    {"routes", NULL, "[ADDRESS]", 0, 1, command_routes, "the routing table"},
    {"neighbors", NULL, "[ADDRESS]", 0, 1, command_neighbors, "the nodes in range"},
    {"avoided", NULL, "[ADDRESS]", 0, 1, command_avoided, "the nodes that data is steered around"},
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
    {"help", NULL, "", 0, 2, command_help, "show this help"},
    {"version", NULL, "", 0, 0, command_version, "show the version"},
    {NULL},
};

/* Other tools' words for the same things. A word may also be cut short, as with ip(8). */
static const struct synonym {
    const char *typed, *meant;
} synonyms[] = {
    {"neighbour", "neighbors"},
    {"neighbours", "neighbors"},
    {"traceroute", "trace"},
    {"del", "remove"},
    {"delete", "remove"},
    {"rm", "remove"},
    {"ls", "list"},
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

static int command_help(struct ctl *ctl, char **args)
{
    (void)ctl, (void)args;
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
    return EX_OK;
}

static int command_version(struct ctl *ctl, char **args)
{
    (void)ctl, (void)args;
    puts("aodvctl " AODVD_VERSION);
    return EX_OK;
}

static const char *meaning_of(const char *typed)
{
    for (const struct synonym *synonym = synonyms; synonym->typed; synonym++)
        if (strcasecmp(synonym->typed, typed) == 0)
            return synonym->meant;
    return typed;
}

static bool begins(const char *word, const char *typed)
{
    typed = meaning_of(typed);
    return *typed && strncasecmp(word, typed, strlen(typed)) == 0;
}

/* The first entry of the one command that begins so, or else NULL and the reason. */
static const struct command *find_first_word(const char *typed, struct aodv_text *why)
{
    const struct command *found = NULL, *last = NULL;
    struct suggestion suggestion = {typed};
    char choices[120] = "";

    for (const struct command *command = commands; command->word; command++) {
        suggestion_offer(&suggestion, command->word);
        if (!begins(command->word, typed) || (last && strcmp(last->word, command->word) == 0))
            continue;
        snprintf(choices + strlen(choices), sizeof choices - strlen(choices), "%s'%s'",
                 last ? " or " : "", command->word);
        found = last ? NULL : command;
        last = command;
    }
    if (last)
        text_fail(why, "'%s' could be %s", typed, choices);
    else
        text_fail(why, "unknown command '%.60s'%s", typed,
                  suggestion.best ? suggestion_text(&suggestion).text : "; try 'aodvctl --help'");
    return found;
}

/* Lists every form of the command, or only the one that was meant. */
static int misused(struct ctl *ctl, const struct command *first, const struct command *meant)
{
    char forms[240] = "";

    for (const struct command *command = first;
         command->word && strcmp(command->word, first->word) == 0; command++)
        if (!meant || command == meant)
            snprintf(forms + strlen(forms), sizeof forms - strlen(forms), "%s%.80s",
                     *forms ? " | " : "", synopsis(command).text);
    return ctl_fail(ctl, EX_USAGE, "usage: aodvctl %s", forms);
}

static bool is_filler(const char *word)
{
    return word && (strcasecmp(word, "show") == 0 || strcasecmp(meaning_of(word), "list") == 0);
}

static int run(struct ctl *ctl, char **words)
{
    struct aodv_text why;

    words += is_filler(words[0]) && words[1];
    if (!words[0])
        return ctl_fail(ctl, EX_USAGE, "no command; try 'aodvctl --help'");

    const struct command *first = find_first_word(*words++, &why), *command = first;
    if (!first)
        return ctl_fail(ctl, EX_USAGE, "%s", why.text);
    for (const struct command *each = first;
         *words && each->word && strcmp(each->word, first->word) == 0; each++)
        if (each->second_word && strcasecmp(each->second_word, meaning_of(*words)) == 0)
            command = each;

    bool is_named =
        command->second_word && *words && strcasecmp(command->second_word, meaning_of(*words)) == 0;
    int count = 0;
    words += is_named || (!command->second_word && is_filler(*words));
    while (words[count])
        count++;
    if ((command->second_word && !is_named) || count < command->min_arguments ||
        count > command->max_arguments)
        return misused(ctl, first, is_named ? command : NULL);
    if (ctl->announce_count > 0 && command->run != command_ca_issue)
        return ctl_fail(ctl, EX_USAGE, "--announce goes with 'ca issue' only");
    return command->run(ctl, words);
}

int main(int argc, char **argv)
{
    struct ctl ctl = {.out = stdout};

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
            return command_help(&ctl, NULL);
        case 'V':
            return command_version(&ctl, NULL);
        default:
            fputs("Try 'aodvctl --help'.\n", stderr);
            return EX_USAGE;
        }
    }

    int status = run(&ctl, argv + optind);
    if (ctl.connection)
        fclose(ctl.connection);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EX_OK)
        return ctl_fail(&ctl, EX_IOERR, "cannot write the output: %s", strerror(errno));
    return status;
}
