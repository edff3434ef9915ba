/*
 * One flow across a seeded random mesh, with or without adversaries, summed over
 * many seeds. With adversaries, an honest path always exists, and the first of them
 * stands beside the source in even seeds and beside the middle of that path in odd
 * ones.
 */
#ifndef AODVD_TESTS_EXPERIMENT_H
#define AODVD_TESTS_EXPERIMENT_H

#include "sim.h"

struct experiment {
    const char *mode;      /* a spec for honest nodes; see sim_configure() */
    const char *adversary; /* a spec; "@" in it stands for the mode */
    int adversaries;
    int seeds, first_seed; /* by default 20, from 1 */
    int per_second;        /* by default 20 */
    aodv_time warm_up;     /* before the flow starts */
    aodv_time length;      /* by default 10 s */
    double loss, speed;
    double edge_loss; /* a link's loss grows with its length, up to this */
    int tries;        /* if set, frames take turns on a channel of 2 Mbit/s, with so many tries */
    bool adversaries_off; /* they stand where they would, but never run */
    bool on_path;    /* the first adversary is a relay of the shortest path, not just near it */
    bool turbulent;  /* late joiners, reboots, and high or wrapping numbers */
    bool congested;  /* a link of the route loses 40% of the data */
    unsigned prefix; /* by default 24 */
    int nodes;       /* by default 25 */
};

struct outcome {
    unsigned sent, delivered;
    double percent, worst_percent; /* delivered, over all runs and in the worst */
    int worst_seed;
    double worst_end_percent; /* in the last third of a run */
    int worst_end_seed;
    unsigned blamed; /* honest nodes that others said they avoid */
    unsigned loops, false_convictions, route_changes;
    unsigned runs_with_conviction;
    unsigned runs_attacked; /* an adversary was given data */
    /* From the first to the last packet that an adversary was given, in the worst run. */
    aodv_time longest_exposure;
    aodv_time slowest_start; /* until the first delivery */
    double control_per_packet, mean_delay_ms;
};

struct outcome experiment_run(struct experiment experiment);

#endif
