/*
 * usage: experiment MODE [ADVERSARY COUNT] [KEY=NUMBER]...
 *
 * Runs one experiment and prints its outcome as JSON. The keys are the fields of
 * struct experiment, with times in seconds.
 */
#include "experiment.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double argument(int argc, char **argv, const char *key)
{
    size_t length = strlen(key);

    for (int i = 1; i < argc; i++)
        if (strncmp(argv[i], key, length) == 0 && argv[i][length] == '=')
            return strtod(argv[i] + length + 1, NULL);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return 2;

    int adversaries = argc > 3 ? (int)strtol(argv[3], NULL, 10) : 0;
    struct outcome outcome = experiment_run((struct experiment){
        .mode = argv[1],
        .adversary = argv[2],
        .adversaries = adversaries,
        .seeds = (int)argument(argc, argv, "seeds"),
        .first_seed = (int)argument(argc, argv, "first_seed"),
        .per_second = (int)argument(argc, argv, "per_second"),
        .warm_up = (aodv_time)(argument(argc, argv, "warm_up") * AODV_SECOND),
        .length = (aodv_time)(argument(argc, argv, "length") * AODV_SECOND),
        .loss = argument(argc, argv, "loss"),
        .edge_loss = argument(argc, argv, "edge_loss"),
        .tries = (int)argument(argc, argv, "tries"),
        .speed = argument(argc, argv, "speed"),
        .adversaries_off = argument(argc, argv, "adversaries_off") != 0,
        .on_path = argument(argc, argv, "on_path") != 0,
        .turbulent = argument(argc, argv, "turbulent") != 0,
        .congested = argument(argc, argv, "congested") != 0,
        .prefix = (unsigned)argument(argc, argv, "prefix"),
        .nodes = (int)argument(argc, argv, "nodes"),
    });

    printf("{\"percent\": %.2f, \"worst\": %.1f, \"worst_seed\": %d, \"worst_end\": %.1f, "
           "\"worst_end_seed\": %d, \"blamed\": %u, \"loops\": %u, "
           "\"false_convictions\": %u, \"route_changes\": %u, \"convicted\": %u, \"attacked\": %u, "
           "\"exposure_s\": %.2f, \"start_s\": %.2f, \"overhead\": %.2f, \"delay_ms\": %.1f}\n",
           outcome.percent, outcome.worst_percent, outcome.worst_seed, outcome.worst_end_percent,
           outcome.worst_end_seed, outcome.blamed, outcome.loops, outcome.false_convictions,
           outcome.route_changes, outcome.runs_with_conviction, outcome.runs_attacked,
           (double)outcome.longest_exposure / AODV_SECOND,
           (double)outcome.slowest_start / AODV_SECOND, outcome.control_per_packet,
           outcome.mean_delay_ms);
    return 0;
}
