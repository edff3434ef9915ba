/*
 * The bound on every table and queue of the engine, and what happens past each:
 *
 * - Routes: the oldest that carries no data goes.
 * - Routes to external networks: the oldest that carries no data goes.
 * - Neighbors: the one heard least recently goes, unless it carries data.
 * - Requests remembered as seen: the oldest is forgotten.
 * - Searches, by originator and destination: the oldest is forgotten.
 * - Flows: the one idle for longest is forgotten.
 * - Pinned flows: the pin is refused.
 * - Samples of data: the flow's oldest quarter goes; the flow that is idle for longest is
 *   forgotten.
 * - Discoveries: the oldest of the asker that has most fails, with ICMP host unreachable.
 * - Held packets: the oldest of the longest queue is dropped.
 * - Doubted replies: the oldest goes; a neighbor's 65th is ignored.
 * - Blacklist: a policy's oldest entry goes. If all are the operator's, the new one is refused.
 * - Unacknowledged messages: the message is sent once only.
 * - Broadcasts waiting out their jitter: the message is sent at once.
 * - Postponed messages: one that a policy postpones is dropped. A flood that would wait for cheaper
 *   copies is handled at once.
 * - Events and messages for policies, in one step: the rest are dropped.
 */
#ifndef AODVD_CORE_NODE_BOUNDS_H
#define AODVD_CORE_NODE_BOUNDS_H

enum {
    MAX_HOPS = 253, /* one more must still fit the field, and differ from "infinite" */
    MAX_ROUTES = 16384,
    MAX_EXTERNAL_ROUTES = 256,
    MAX_NEIGHBORS = 1024,
    MAX_SEEN = 16384,
    MAX_SEARCHES = 8192,
    MAX_FLOWS = 8192,
    MAX_PINS = 512,
    MAX_SAMPLES = 65536,
    MAX_SAMPLES_PER_FLOW = 4096,
    MAX_DISCOVERIES = 256,
    MAX_BUFFERED_PER_DISCOVERY = 1024,
    MAX_BUFFERED_BYTES = 4 << 20,
    MAX_OFFERS = 256,
    MAX_OFFERS_PER_NEIGHBOR = 64,
    MAX_BLACKLIST = 1024,
    MAX_UNACKNOWLEDGED = 512,
    MAX_UNACKNOWLEDGED_PER_NEIGHBOR = 64,
    MAX_JITTERED = 256,
    MAX_POSTPONED = 256,
    MAX_POSTPONED_PER_NEIGHBOR = 32,
    MAX_QUEUED_EVENTS = 4096,
};

#endif
