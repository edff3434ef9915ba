/*
 * usage: chaos SPEC FIRST_SEED COUNT [--expect-loop]
 *
 * Fails if any run has a routing loop, convicts a node, or ends with connected nodes
 * that cannot find each other. With --expect-loop it fails unless a run has a loop.
 */
#include "chaos.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    if (argc < 4)
        return 2;

    uint64_t first = strtoull(argv[2], NULL, 10);
    uint64_t count = strtoull(argv[3], NULL, 10);
    unsigned looped = 0, failed = 0, pairs = 0;

    for (uint64_t seed = first; seed < first + count; seed++) {
        struct chaos_result result = chaos_run(argv[1], seed);

        pairs += result.pairs;
        looped += result.loops > 0;
        if (looped && argc > 4)
            return 0;
        if (result.loops || result.pairs_failed || result.convictions) {
            failed++;
            printf("seed %" PRIu64 ": %u loops, %u pairs not found, %u convictions\n", seed,
                   result.loops, result.pairs_failed, result.convictions);
        }
    }
    printf("%s: %" PRIu64 " runs, %u pairs tried, %u runs with loops, %u runs failed\n", argv[1],
           count, pairs, looped, failed);
    return argc > 4 || failed > 0 || pairs == 0;
}
