#include "tape.h"

#include <string.h>

bool record(struct sim *sim, int sender, const struct aodv_datagram *datagram)
{
    struct tape *tape = sim->user;

    if (sender != tape->sender || tape->count == TAPE_LENGTH)
        return true;
    tape->datagrams[tape->count] = *datagram;
    tape->datagrams[tape->count].data =
        memcpy(tape->bytes[tape->count], datagram->data, datagram->size);
    tape->count++;
    return !tape->withhold;
}

void play(struct sim *sim, const struct tape *tape)
{
    for (size_t i = 0; i < tape->count; i++)
        sim_transmit(sim, tape->sender, &tape->datagrams[i]);
    sim_run(sim, 50 * AODV_MS);
}

void start_taping(struct sim *sim, struct tape *tape, int sender, bool withhold)
{
    *tape = (struct tape){.sender = sender, .withhold = withhold};
    sim->user = tape;
    sim->tap = record;
}

const struct aodv_datagram *first_of(const struct tape *tape, uint8_t type)
{
    size_t at = 0;

    while (at < tape->count && tape->bytes[at][0] != type)
        at++;
    assert_true(at < tape->count);
    return &tape->datagrams[at];
}

struct aodv_message decoded(const struct aodv_datagram *datagram)
{
    struct aodv_message msg;

    assert_int_not_equal(datagram->data[0], AODV_RERR);
    assert_null(message_decode(datagram->data, datagram->size, sim_family(), &msg, NULL));
    msg.from = datagram->from;
    msg.to = datagram->to;
    msg.ttl = datagram->ttl;
    return msg;
}

bool knows(const struct sim *sim, int node, int dest)
{
    struct aodv_route_info route;

    return aodv_node_route(sim->nodes[node].engine, sim_addr(dest), &route) && route.valid;
}

void reboot(struct sim *sim, int node)
{
    sim_crash(sim, node, false);
    sim_boot(sim, node);
}

struct sim *taped_search(const char *spec, struct tape *tape, bool withhold)
{
    struct sim *sim = sim_new(1, 4);
    struct aodv_text error;

    SIM_CHAIN(sim, 0, 1, 2);
    sim_start(sim, spec);
    start_taping(sim, tape, 1, withhold);
    assert_true(aodv_node_discover(sim->nodes[0].engine, sim_addr(3), sim->now, &error));
    sim_run(sim, 100 * AODV_MS);
    sim->tap = NULL;
    assert_int_equal(knows(sim, 2, 0), !withhold);
    sim_crash(sim, 0, false);
    return sim;
}
