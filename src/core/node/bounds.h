/*
 * The bound on every table and queue of the engine. docs/limits.md says what
 * happens at each.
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
