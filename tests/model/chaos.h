/*
 * Honest nodes in a world that does its worst: loss, duplication, reordering, links
 * that come and go or work one way, reboots with and without state, and sequence
 * numbers that wrap.
 */
#ifndef AODVD_TESTS_CHAOS_H
#define AODVD_TESTS_CHAOS_H

#include "sim.h"

struct chaos_result {
    unsigned loops;
    unsigned pairs, pairs_failed; /* connected ones, tried once the world has calmed down */
    unsigned convictions;
};

struct chaos_result chaos_run(const char *spec, uint64_t seed);

#endif
