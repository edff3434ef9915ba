/*
 * message-cost ROUTES MESSAGES
 *
 * Prints the nanoseconds of CPU time that the engine, in mode standard, spends on a request while
 * it holds ROUTES valid routes. Each request moves the route to its originator to another
 * neighbor, names another known node, and is passed on. The timers that it causes count too.
 * Requests come at the same rate whatever ROUTES is.
 */
#include "core/engine/engine.h"
#include "policy/registry.h"
#include "wire/addr.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define NETWORK 0x0a420000U
/* Often enough that 16,000 routes are all renewed before they expire. */
#define INTERVAL (AODV_MS / 4)
/* A prime above any number of routes, so that the order is not the table's. */
#define STRIDE 65521U

enum { SELF = 1, FIRST_NEIGHBOR, NEIGHBORS = 2, FIRST_REMOTE = 256, MAX_ROUTES = 16000 };
/* Enough to fill the table of requests seen. */
enum { WARM_UP = 30000, MAX_MESSAGES = 100000000 };

struct bench {
    struct aodv_node *node;
    aodv_time now;
    uint32_t routes, requests, relayed, routes_set, routes_removed;
    unsigned short random_state[3];
};

static void count_sent(void *user, const struct aodv_datagram *datagram)
{
    ((struct bench *)user)->relayed += datagram->data[0] == AODV_RREQ;
}

static void count_set(void *user, struct aodv_prefix dest, struct aodv_next_hop via)
{
    (void)dest, (void)via;
    ((struct bench *)user)->routes_set++;
}

static void count_removed(void *user, struct aodv_prefix dest)
{
    (void)dest;
    ((struct bench *)user)->routes_removed++;
}

static void read_no_flows(void *user, const struct aodv_flow_key *only)
{
    (void)user, (void)only;
}

static void fill_random(void *user, void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)nrand48(((struct bench *)user)->random_state);
}

static void ignore_event(void *user, const struct aodv_event *event)
{
    (void)user, (void)event;
}

static void start(struct bench *bench)
{
    const struct aodv_host host = {.send = count_sent,
                                   .set_route = count_set,
                                   .remove_route = count_removed,
                                   .read_flows = read_no_flows,
                                   .random = fill_random,
                                   .event = ignore_event};
    const struct aodv_interface interface = {1, addr_from_ipv4(NETWORK + SELF)};
    struct aodv_config config;
    struct aodv_text error;
    bool ok = true;

    aodv_config_init(&config);
    for (const char *const *name = mode_find("standard")->policies; ok && *name; name++)
        ok = aodv_config_add_policy(&config, policy_find(*name), &error);
    /* Or most requests would be dropped, which costs next to nothing. */
    if (ok && aodv_config_set(&config, "policy.flood-limit", "rate", "100000", &error) &&
        aodv_config_finish(&config, &error))
        bench->node = aodv_node_new(&config, &host, bench, 1, bench->now, &error);
    aodv_config_free(&config);
    if (!bench->node)
        errx(1, "%s", error.text);
    aodv_node_attach(bench->node, prefix_of(interface.addr, 16), &interface, 1, bench->now);
}

static void pass_time(struct bench *bench, aodv_time time)
{
    bench->now += time;
    if (aodv_node_deadline(bench->node) <= bench->now)
        aodv_node_tick(bench->node, bench->now);
}

static void request(struct bench *bench)
{
    uint32_t round = bench->requests / bench->routes;
    uint32_t origin = bench->requests % bench->routes * STRIDE % bench->routes;
    struct aodv_message rreq = {
        .type = AODV_RREQ,
        .flags = AODV_RREQ_DEST_ONLY,
        .hops = 3,
        .id = round + 1,
        .origin = addr_from_ipv4(NETWORK + FIRST_REMOTE + origin),
        .origin_seq = round + 1,
        .dest_seq = round,
        .dest = addr_from_ipv4(NETWORK + FIRST_REMOTE + (origin + 1) % bench->routes),
    };
    uint8_t wire[AODV_MAX_DATAGRAM];
    struct aodv_datagram datagram = {
        .interface = 1,
        .from = addr_from_ipv4(NETWORK + FIRST_NEIGHBOR + (origin + round) % NEIGHBORS),
        .ttl = 10,
        .data = wire,
        .size = aodv_encode(&rreq, wire),
    };

    bench->requests++;
    aodv_node_receive(bench->node, &datagram, bench->now);
    pass_time(bench, INTERVAL);
}

static uint32_t number(const char *text, long min, long max)
{
    char *end;
    long value = strtol(text, &end, 10);

    if (*end || value < min || value > max)
        errx(2, "'%s' is not a number from %ld to %ld", text, min, max);
    return (uint32_t)value;
}

static double cpu_nanoseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: message-cost ROUTES MESSAGES");

    struct bench bench = {.routes = number(argv[1], 2, MAX_ROUTES)};
    uint32_t messages = number(argv[2], 1, MAX_MESSAGES);

    start(&bench);
    pass_time(&bench, 60 * AODV_SECOND); /* past the caution that follows a start */
    for (uint32_t i = 0; i < WARM_UP; i++)
        request(&bench);

    double began = cpu_nanoseconds();
    for (uint32_t i = 0; i < messages; i++)
        request(&bench);
    double spent = cpu_nanoseconds() - began;

    /* In small steps, or the engine would take it for a stall. */
    for (int i = 0; i < 100; i++)
        pass_time(&bench, AODV_MS);
    aodv_node_free(bench.node);
    if (bench.relayed != bench.requests || bench.routes_set < bench.requests ||
        bench.routes_removed > 0)
        errx(1, "of %u requests, %u were passed on and %u set a route; %u routes were lost",
             bench.requests, bench.relayed, bench.routes_set, bench.routes_removed);
    printf("%.1f\n", spent / messages);
    return 0;
}
