/*
 * Timers, in a pairing heap. A timer lives inside the object that it serves, so
 * setting one cannot fail. Timers due at the same time fire in the order set.
 */
#ifndef AODVD_BASE_TIMER_H
#define AODVD_BASE_TIMER_H

#include <aodvd/policy.h>

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

struct aodv_node;
struct timer;

typedef void timer_fn(struct aodv_node *node, struct timer *timer);

/* All zero is a timer that is not set. */
struct timer {
    timer_fn *fire; /* NULL unless set */
    aodv_time when;
    uint64_t serial;
    struct timer *child, *sibling;
    struct timer *back; /* the previous sibling, or the parent of a first child */
};

struct timers {
    struct timer *first;
    uint64_t serial;
};

void timer_set(struct timers *timers, struct timer *timer, aodv_time when, timer_fn *fire);
/* Sets the timer unless it is set to fire sooner. */
void timer_hasten(struct timers *timers, struct timer *timer, aodv_time when, timer_fn *fire);
void timer_cancel(struct timers *timers, struct timer *timer);

#endif
