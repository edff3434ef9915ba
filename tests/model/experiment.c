#include "experiment.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define SOURCE 0
#define DEST 1
#define FIRST_ADVERSARY 2
#define NEIGHBORS_EACH 8
#define LEAST_HOPS 3
#define DRAIN (6 * AODV_SECOND)

static void configure_adversary(struct sim *sim, int index, const struct experiment *experiment)
{
    const char *at = strchr(experiment->adversary, '@');
    char spec[512];

    if (at)
        snprintf(spec, sizeof spec, "%.*s%s%s", (int)(at - experiment->adversary),
                 experiment->adversary, experiment->mode, at + 1);
    sim_configure(sim, index, at ? spec : experiment->adversary);
}

static int distance_through_anyone(struct sim *sim, int from, int to)
{
    sim->nodes[FIRST_ADVERSARY].adversary = false;

    int distance = sim_distance(sim, from, to);
    sim->nodes[FIRST_ADVERSARY].adversary = true;
    return distance;
}

static bool is_fit(struct sim *sim, const struct experiment *experiment, int seed)
{
    int hops = sim_distance(sim, SOURCE, DEST);

    if (hops < LEAST_HOPS || experiment->adversaries == 0)
        return hops >= LEAST_HOPS;

    int before = distance_through_anyone(sim, SOURCE, FIRST_ADVERSARY);
    int after = distance_through_anyone(sim, FIRST_ADVERSARY, DEST);
    if (before < 1 || (before == 1) != (seed % 2 == 0))
        return false;
    return experiment->on_path ? before + after < hops
                               : before < hops && before + after <= hops + 1;
}

static void make_turbulent(struct sim *sim)
{
    static const uint32_t bases[] = {0, 1000000, 3000000000U, UINT32_MAX - 10};

    for (int i = 0; i < sim->count; i++)
        sim->nodes[i].seq = bases[sim_random(sim, 4)] + (uint32_t)sim_random(sim, 10);
}

/* The same schedule in every mode: a third of the relays join late, and one node reboots each
 * second. */
static void stir(struct sim *sim, int seed, int second)
{
    int victim = (seed * 7 + second * 11) % sim->count;

    for (int i = FIRST_ADVERSARY; i < sim->count; i++)
        if (!sim->nodes[i].engine && second > i % 5)
            sim_boot(sim, i);
    if (second > 0 && sim->nodes[victim].engine) {
        sim_crash(sim, victim, (seed + second) % 2);
        sim_boot(sim, victim);
    }
}

static void congest(struct sim *sim)
{
    int relay = sim->nodes[SOURCE].next_hop[DEST];
    int next = relay >= 0 ? sim->nodes[relay].next_hop[DEST] : SIM_NO_ROUTE;

    if (next >= 0)
        sim->data_loss[relay][next] = 0.4;
}

static struct sim *set_up(const struct experiment *experiment, int seed)
{
    struct sim *sim = sim_new((uint64_t)seed, experiment->nodes);

    sim->mesh = sim_prefix(experiment->prefix);
    for (int i = 0; i < experiment->adversaries; i++)
        configure_adversary(sim, FIRST_ADVERSARY + i, experiment);
    sim->medium.edge_loss = experiment->edge_loss;
    if (experiment->tries)
        sim_use_channel(sim, (struct channel_config){2e6, .tries = (unsigned)experiment->tries,
                                                     .two_hop_turns = true});
    do
        sim_scatter(sim, NEIGHBORS_EACH);
    while (!is_fit(sim, experiment, seed));
    if (experiment->turbulent)
        make_turbulent(sim);
    sim->medium.loss = experiment->loss;
    sim_start(sim, experiment->mode);
    for (int i = FIRST_ADVERSARY; experiment->turbulent && i < sim->count; i += 3)
        sim_crash(sim, i, true);
    for (int i = 0; experiment->adversaries_off && i < experiment->adversaries; i++)
        sim_crash(sim, FIRST_ADVERSARY + i, true);
    sim_run(sim, experiment->warm_up);
    sim->medium.max_speed = experiment->speed;
    return sim;
}

static void add_nodes(struct outcome *outcome, const struct sim *sim)
{
    aodv_time first = AODV_NEVER, last = 0;
    bool convicted = false;

    for (const struct sim_node *node = sim->nodes; node < sim->nodes + sim->count; node++) {
        if (!node->adversary) {
            outcome->false_convictions += node->convictions;
            outcome->blamed += node->avoided;
            outcome->route_changes += node->route_changes;
            continue;
        }
        convicted |= node->convictions > 0;
        if (node->carried > 0) {
            first = MIN(first, node->first_carried_at);
            last = MAX(last, node->carried_at);
        }
    }
    outcome->runs_with_conviction += convicted;
    if (last > 0) {
        outcome->runs_attacked++;
        outcome->longest_exposure = MAX(outcome->longest_exposure, last - first);
    }
}

static void run_seed(const struct experiment *experiment, int seed, struct outcome *outcome)
{
    struct sim *sim = set_up(experiment, seed);
    struct sim_flow *flow = sim_flow(sim, SOURCE, DEST, experiment->per_second, experiment->length);
    aodv_time start = sim->now;
    uint64_t control_before = sim->control_packets;

    flow->late_from = start + experiment->length * 2 / 3;
    for (int second = 0; second < experiment->length / AODV_SECOND; second++) {
        if (experiment->turbulent)
            stir(sim, seed, second);
        if (experiment->congested && second == 1)
            congest(sim);
        sim_run(sim, AODV_SECOND);
    }
    outcome->control_per_packet += (double)(sim->control_packets - control_before);
    sim_run(sim, DRAIN);

    double percent = 100.0 * flow->delivered / flow->sent;
    if (percent < outcome->worst_percent) {
        outcome->worst_percent = percent;
        outcome->worst_seed = seed;
    }
    if (sim_late_percent(flow) < outcome->worst_end_percent) {
        outcome->worst_end_percent = sim_late_percent(flow);
        outcome->worst_end_seed = seed;
    }
    outcome->sent += flow->sent;
    outcome->delivered += flow->delivered;
    outcome->loops += sim->loops;
    outcome->mean_delay_ms += (double)flow->total_delay / AODV_MS;
    outcome->slowest_start =
        MAX(outcome->slowest_start, (flow->delivered ? flow->first_delivery : sim->now) - start);
    add_nodes(outcome, sim);
    sim_free(sim);
}

struct outcome experiment_run(struct experiment experiment)
{
    struct outcome outcome = {.worst_percent = 100, .worst_end_percent = 100};

    experiment.seeds += experiment.seeds ? 0 : 20;
    experiment.first_seed += experiment.first_seed ? 0 : 1;
    experiment.per_second += experiment.per_second ? 0 : 20;
    experiment.length += experiment.length ? 0 : 10 * AODV_SECOND;
    experiment.prefix += experiment.prefix ? 0 : 24;
    experiment.nodes += experiment.nodes ? 0 : 25;
    for (int i = 0; i < experiment.seeds; i++)
        run_seed(&experiment, experiment.first_seed + i, &outcome);
    outcome.percent = 100.0 * outcome.delivered / outcome.sent;
    outcome.control_per_packet /= MAX(outcome.delivered, 1);
    outcome.mean_delay_ms /= MAX(outcome.delivered, 1);
    return outcome;
}
