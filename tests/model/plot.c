#include "plot.h"

#include <stdio.h>
#include <string.h>

#define NODES 14
#define NEIGHBORS_EACH 7
#define SOURCE 0
#define DEST 1
#define FIRST_INSIDER 2
#define SECONDS_PER_ROUND 2
#define TOLERANCE_PERCENT 2

void configure_dropper(struct sim *sim, int index, const char *mode, const char *moves)
{
    char spec[512];
    int size = snprintf(spec, sizeof spec, "%s dropper aodv.broadcast-jitter=0", mode);

    for (size_t length; (length = strcspn(moves += strspn(moves, " "), " ")) > 0; moves += length)
        size += snprintf(spec + size, sizeof spec - (size_t)size, " policy.dropper.%.*s",
                         (int)length, moves);
    sim_configure(sim, index, spec);
}

static bool insiders_have_a_shortcut(struct sim *sim, int insiders)
{
    int honest = sim_distance(sim, SOURCE, DEST);

    for (int i = 0; i < insiders; i++)
        sim->nodes[FIRST_INSIDER + i].adversary = false;

    int shortest = sim_distance(sim, SOURCE, DEST);
    for (int i = 0; i < insiders; i++)
        sim->nodes[FIRST_INSIDER + i].adversary = true;
    return honest > shortest;
}

static int links_of_insiders(const struct sim *sim)
{
    int links = 0;

    for (int a = 0; a < sim->count; a++)
        for (int b = 0; b < a; b++)
            links += sim->hears[a][b] && (sim->nodes[a].adversary || sim->nodes[b].adversary);
    return links;
}

struct plot_result plot_run(const char *mode, const struct plot *plot)
{
    struct sim *sim = sim_new((uint64_t)plot->mesh, NODES);
    aodv_time length = (plot->seconds ? plot->seconds : PLOT_SECONDS) * AODV_SECOND,
              change = plot->change_ms * AODV_MS;

    for (int i = 0; i < plot->insiders; i++)
        configure_dropper(sim, FIRST_INSIDER + i, mode, plot->moves[0]);
    do
        sim_scatter(sim, NEIGHBORS_EACH);
    while (!insiders_have_a_shortcut(sim, plot->insiders));
    sim_start(sim, mode);

    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, PLOT_PACKETS_PER_SECOND, length);
    flow->late_from = sim->now + length * 2 / 3;
    sim_run(sim, change);
    for (int i = 0; i < plot->insiders; i++)
        configure_dropper(sim, FIRST_INSIDER + i, mode, plot->moves[1]);
    sim_run(sim, length - change + AODV_SECOND);

    /* The one round more is for the time before the flow is pinned. */
    struct plot_result result = {
        (int)(flow->sent - flow->delivered),
        (links_of_insiders(sim) + 1) * SECONDS_PER_ROUND * PLOT_PACKETS_PER_SECOND +
            (int)flow->sent * plot->insiders * TOLERANCE_PERCENT / 100,
        sim_late_percent(flow),
    };
    for (const struct sim_node *node = sim->nodes; node < sim->nodes + sim->count; node++)
        result.framed += !node->adversary && node->convictions + node->avoided > 0;
    sim_free(sim);
    return result;
}
