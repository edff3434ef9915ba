/*
 * One engine on a test bench. The test plays every neighbor and reads what the
 * engine sends. Node N has the address 10.0.0.N, and the engine is node 1.
 */
#ifndef AODVD_TESTS_BENCH_H
#define AODVD_TESTS_BENCH_H

#include "core/engine/engine.h"
#include "wire/addr.h"
#include "wire/message.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define SELF 1
#define BROADCAST 0
#define BENCH_LOG_SIZE 4096
#define BENCH_NODES 65536
#define BEACON_BYTES 11 /* the extension that every broadcast carries */

struct sent {
    aodv_time at;
    size_t size;
    struct aodv_message msg;
    struct aodv_unreachable *unreachable;
};

struct bench {
    struct aodv_node *node;
    aodv_time now;
    uint64_t random;

    struct sent sent[BENCH_LOG_SIZE];
    size_t sent_count;
    uint16_t next_hop[BENCH_NODES]; /* 0 for no route */
    unsigned route_removals;
    uint8_t released[BENCH_LOG_SIZE]; /* the first byte of each packet */
    size_t released_count, discarded, unreachable;
    unsigned warnings;
    char last_warning[240];

    unsigned silent;        /* a neighbor that answers nothing */
    unsigned stalled;       /* a neighbor whose kernel answers, and whose daemon does not */
    unsigned probed;        /* the neighbor whose kernel has just been asked */
    bool has_radio;         /* it reports on nodes 2 to 4, and gives up on each frame to `silent` */
    uint32_t failed_frames; /* not yet reported */
    aodv_time failing_since;
    unsigned flow_source, flow_dest; /* a flow that sends between any two polls, if set */
    uint64_t flow_packets;
    size_t answered; /* sent messages that the neighbors have acknowledged, or ignored */
};

struct aodv_addr node(unsigned n);
unsigned number_of(struct aodv_addr addr);

/* `settings` is NULL, or [aodv] keys and values in turn and then NULL. The engine has just booted.
 */
struct bench *bench_boot(const struct aodv_policy *policy, const char *const *settings);
/* As bench_boot, but past all that follows a reboot, and with an empty log. */
struct bench *bench_new(const struct aodv_policy *policy, const char *const *settings);
#define BENCH(...) bench_new(NULL, (const char *const[]){__VA_ARGS__, NULL})
void bench_free(struct bench *bench);

/* Lets time pass. Neighbors acknowledge and answer link checks as plain AODV does. */
void bench_wait(struct bench *bench, aodv_time length);
/* Delivers a message, and lets any jitter pass. Its interface defaults to 1. */
void bench_hear(struct bench *bench, unsigned from, struct aodv_message msg);
void bench_hear_bytes(struct bench *bench, unsigned from, const void *bytes, size_t size);
void bench_packet(struct bench *bench, unsigned source, unsigned dest, uint8_t tag);
void bench_clear(struct bench *bench);

/* Broadcast with TTL 10, and the U flag. */
struct aodv_message rreq(unsigned origin, uint32_t origin_seq, unsigned dest, uint8_t hops);
struct aodv_message rreq_for_seq(unsigned origin, uint32_t origin_seq, unsigned dest, uint32_t seq);
/* Unicast to the engine, with a lifetime of 6 s. */
struct aodv_message rrep(unsigned dest, uint32_t dest_seq, unsigned origin, uint8_t hops);
struct aodv_message hello(unsigned from, uint32_t seq);
void bench_hear_rerr(struct bench *bench, unsigned from, unsigned dest, uint32_t seq,
                     uint8_t flags);
/* Makes the engine the relay of a route 8 - 2 - 1 - 3 - 9, with number 50 for node 9. */
void bench_make_relay(struct bench *bench);

/* Sent messages of a kind. Link checks are left out. */
size_t bench_count(const struct bench *bench, enum aodv_kind kind);
const struct sent *bench_nth(const struct bench *bench, enum aodv_kind kind, size_t n);
/* Asserts that there is exactly one. */
const struct aodv_message *bench_only(const struct bench *bench, enum aodv_kind kind);
struct aodv_route_info bench_route(const struct bench *bench, unsigned dest);
int64_t bench_counter(const struct bench *bench, const char *name);

#endif
