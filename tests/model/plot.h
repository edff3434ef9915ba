/*
 * One attack by insiders on one flow in a seeded mesh that has an honest path. The insiders are
 * `dropper`s with keys, and change their moves once, in midcourse.
 */
#ifndef AODVD_TESTS_PLOT_H
#define AODVD_TESTS_PLOT_H

#include "sim.h"

#define PLOT_SECONDS 24
#define PLOT_PACKETS_PER_SECOND 50

struct plot {
    int mesh, insiders;
    int change_ms;
    /* Options of `dropper` before and after the change, as in "harm=port reports=cut". */
    const char *moves[2];
    int seconds;     /* in place of PLOT_SECONDS */
    unsigned framed; /* honest nodes that it is known to get named in a log */
};

struct plot_result {
    int lost;
    int bound;          /* on that, by docs/security.md */
    double end_percent; /* delivered, in the last third */
    unsigned framed;    /* honest nodes that were blacklisted, or named in a log */
};

struct plot_result plot_run(const char *mode, const struct plot *plot);
/* Gives a node the mode, and `dropper` with these options. */
void configure_dropper(struct sim *sim, int index, const char *mode, const char *moves);

#endif
