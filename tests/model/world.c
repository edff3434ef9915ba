/* Who hears whom: topologies and motion. */
#include "sim.h"

#include <math.h>

void sim_link(struct sim *sim, int a, int b, bool up)
{
    sim->hears[a][b] = sim->hears[b][a] = up && a != b;
}

void sim_chain(struct sim *sim, const int *nodes)
{
    for (; nodes[1] >= 0; nodes++)
        sim_link(sim, nodes[0], nodes[1], true);
}

static void link_by_range(struct sim *sim)
{
    for (int a = 0; a < sim->count; a++) {
        for (int b = 0; b < a; b++) {
            double dx = sim->nodes[a].x - sim->nodes[b].x;
            double dy = sim->nodes[a].y - sim->nodes[b].y;
            double reach = (dx * dx + dy * dy) / (sim->medium.range * sim->medium.range);

            sim_link(sim, a, b, reach <= 1);
            /* With the fourth power of the distance, as a signal fades over ground. */
            sim->link_loss[a][b] = sim->link_loss[b][a] = sim->medium.edge_loss * reach * reach;
        }
    }
}

void sim_scatter(struct sim *sim, double neighbors_each)
{
    sim->medium.side = sim->medium.range * sqrt(M_PI * sim->count / neighbors_each);
    for (struct sim_node *node = sim->nodes; node < sim->nodes + sim->count; node++) {
        node->x = node->to_x = sim->medium.side * sim_uniform(sim);
        node->y = node->to_y = sim->medium.side * sim_uniform(sim);
    }
    link_by_range(sim);
}

/* Random waypoints. Motion has a generator of its own, so that it is the same in every mode. */
void sim_move(struct sim *sim, aodv_time elapsed)
{
    uint64_t saved = sim->random;

    sim->random = sim->motion_random;
    for (struct sim_node *node = sim->nodes; node < sim->nodes + sim->count; node++) {
        double left = hypot(node->to_x - node->x, node->to_y - node->y);
        double step = node->speed * (double)elapsed / AODV_SECOND;

        if (left > step) {
            node->x += (node->to_x - node->x) * step / left;
            node->y += (node->to_y - node->y) * step / left;
            continue;
        }
        node->to_x = sim->medium.side * sim_uniform(sim);
        node->to_y = sim->medium.side * sim_uniform(sim);
        node->speed = sim->medium.max_speed * (0.1 + 0.9 * sim_uniform(sim));
        if (node->engine)
            aodv_node_set_speed(node->engine, node->speed);
    }
    sim->motion_random = sim->random;
    sim->random = saved;
    link_by_range(sim);
}

int sim_distance(const struct sim *sim, int from, int to)
{
    int distance[SIM_MAX_NODES] = {0};
    int queue[SIM_MAX_NODES] = {from};

    distance[from] = 1;
    for (int head = 0, tail = 1; head < tail; head++) {
        int at = queue[head];

        for (int next = 0; next < sim->count; next++) {
            if (distance[next] || !sim->hears[at][next] || !sim->hears[next][at] ||
                sim->nodes[next].adversary)
                continue;
            distance[next] = distance[at] + 1;
            queue[tail++] = next;
        }
    }
    return distance[to] - 1;
}
