#include "chaos.h"

#include <stdio.h>
#include <string.h>

#define STORM (40 * AODV_SECOND)
#define FINAL_PAIRS 4

static int any_node(struct sim *sim)
{
    return (int)sim_random(sim, (uint64_t)sim->count);
}

static int another_node(struct sim *sim, int not_this)
{
    return (not_this + 1 + (int)sim_random(sim, (uint64_t)sim->count - 1)) % sim->count;
}

static uint32_t starting_seq(struct sim *sim)
{
    static const uint32_t bases[] = {0, 1000000, INT32_MAX - 20, UINT32_MAX - 20};

    uint32_t base = bases[sim_random(sim, 4)];

    return base + (uint32_t)sim_random(sim, 20);
}

/*
 * A node that loses its state starts again at 0. If its old number lay half the
 * circle away, RFC 3561 6.1 gives the two no consistent order; docs/rfc3561.md lists
 * this limit. Such a node keeps its state here.
 */
static bool is_opposite_zero(const struct sim *sim, int index)
{
    return aodv_node_self(sim->nodes[index].engine)->seq - (INT32_MAX - 0xffffU) < 0x20000;
}

static bool has_gateways(const struct sim *sim)
{
    return sim->nodes[sim->count - 1].config.accept.count > 0;
}

/* Two gateways to everything and, in every other run, a narrower way to the same host. */
static void add_gateways(struct sim *sim, const char *spec, uint64_t seed)
{
    char with_network[512];

    for (int i = 0; i < 2 + (int)(seed % 2); i++) {
        snprintf(with_network, sizeof with_network, "%s announce=%s", spec,
                 i < 2 ? "0.0.0.0/0" : "203.0.113.0/24");
        sim_configure(sim, i, with_network);
    }
}

/* Links differ in their loss, and in every other run a third of the nodes count hops. */
static void vary_costs(struct sim *sim, const char *spec, uint64_t seed)
{
    char by_hops[512];

    snprintf(by_hops, sizeof by_hops, "%s aodv.metric=hops", spec);
    for (int a = 0; a < sim->count; a++) {
        if (seed % 2 && sim_random(sim, 3) == 0)
            sim_configure(sim, a, by_hops);
        for (int b = 0; b < a; b++)
            sim->link_loss[a][b] = sim->link_loss[b][a] =
                sim_random(sim, 3) ? 0 : 0.5 * sim_uniform(sim);
    }
}

/* Once the narrower network is known, only its router will do; and gateways relay nothing to it. */
static bool has_way_out(struct sim *sim, int from)
{
    if (sim->nodes[2].config.announce.count == 0)
        return sim_distance(sim, from, 0) > 0;
    sim->nodes[0].adversary = sim->nodes[1].adversary = true;

    int distance = sim_distance(sim, from, 2);
    sim->nodes[0].adversary = sim->nodes[1].adversary = false;
    return distance > 0;
}

static void disturb(struct sim *sim, double density)
{
    int a = any_node(sim);
    int b = another_node(sim, a);
    struct aodv_text error;
    uint64_t choice = sim_random(sim, 100);
    int dest = has_gateways(sim) && sim_random(sim, 2) ? SIM_OUTSIDE : b;

    if (choice < 55) {
        sim_link(sim, a, b, sim_uniform(sim) < density);
    } else if (choice < 62) {
        sim->hears[a][b] = sim_uniform(sim) < density;
    } else if (!sim->nodes[a].engine) {
        sim_boot(sim, a);
    } else if (choice < 68) {
        sim_crash(sim, a, sim_random(sim, 2) || is_opposite_zero(sim, a));
        if (sim_random(sim, 4) != 0)
            sim_boot(sim, a);
    } else if (choice < 72) {
        aodv_node_link_lost(sim->nodes[a].engine, (struct aodv_next_hop){sim_addr(b), 1}, sim->now);
    } else if (choice < 90) {
        aodv_node_discover(sim->nodes[a].engine, sim_addr(dest), sim->now, &error);
    } else if (sim->flow_count < SIM_MAX_FLOWS - FINAL_PAIRS) {
        /* One draw to a statement: compilers differ on the order of arguments. */
        aodv_time length = (aodv_time)sim_random(sim, STORM / 2) + AODV_SECOND;

        sim_flow(sim, a, dest, 1 + (int)sim_random(sim, 10), length);
    }
}

static void calm_down(struct sim *sim)
{
    sim->medium.loss = 0;
    memset(sim->link_loss, 0, sizeof sim->link_loss);
    for (int a = 0; a < sim->count; a++) {
        if (!sim->nodes[a].engine)
            sim_boot(sim, a);
        for (int b = 0; b < a; b++)
            sim_link(sim, a, b, sim->hears[a][b] && sim->hears[b][a]);
    }
    for (int i = 0; i < sim->flow_count; i++)
        sim->flows[i].stop = sim->now;
    sim_run(sim, AODV_SECOND);
}

struct chaos_result chaos_run(const char *spec, uint64_t seed)
{
    struct sim *sim = sim_new(seed, 4 + (int)(seed % 9));
    double density = 2.8 / sim->count;
    struct chaos_result result = {0};

    sim->medium.loss = 0.25 * sim_uniform(sim);
    sim->medium.duplicate = 0.1 * sim_uniform(sim);
    sim->medium.reorder = (aodv_time)sim_random(sim, 40 * AODV_MS);
    for (int a = 0; a < sim->count; a++) {
        sim->nodes[a].seq = starting_seq(sim);
        for (int b = 0; b < a; b++)
            sim_link(sim, a, b, sim_uniform(sim) < density);
    }
    if (strstr(spec, "accept="))
        add_gateways(sim, spec, seed);
    if (strstr(spec, "metric=cost"))
        vary_costs(sim, spec, seed);
    sim_start(sim, spec);
    while (sim->now < STORM) {
        disturb(sim, density);
        /* Bursts, so that reboots fall in the middle of floods. */
        sim_run(sim, (aodv_time)sim_random(sim, sim_random(sim, 2) ? 20 * AODV_MS : 400 * AODV_MS));
    }
    calm_down(sim);

    int first = sim->flow_count;
    for (int i = 0; i < FINAL_PAIRS; i++) {
        int a = any_node(sim);
        int b = another_node(sim, a);

        if (i == 0 && has_gateways(sim) && has_way_out(sim, a))
            sim_flow(sim, a, SIM_OUTSIDE, 5, 8 * AODV_SECOND);
        else if (sim_distance(sim, a, b) > 0)
            sim_flow(sim, a, b, 5, 8 * AODV_SECOND);
    }
    sim_run(sim, 8 * AODV_SECOND);
    for (int i = first; i < sim->flow_count; i++) {
        result.pairs++;
        result.pairs_failed += sim->flows[i].delivered == 0;
        if (sim->trace && sim->flows[i].delivered == 0)
            printf("NOT FOUND: %d to %d\n", sim->flows[i].source, sim->flows[i].dest);
    }
    for (int i = 0; i < sim->count; i++)
        result.convictions += sim->nodes[i].convictions;
    result.loops = sim->loops;
    sim_free(sim);
    return result;
}
