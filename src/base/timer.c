#include "base/timer.h"

/* Joins two heaps; either may be empty. */
static struct timer *meld(struct timer *a, struct timer *b)
{
    if (!a || !b)
        return a ? a : b;

    bool a_first = a->when != b->when ? a->when < b->when : a->serial < b->serial;
    struct timer *root = a_first ? a : b;
    struct timer *below = a_first ? b : a;

    below->back = root;
    below->sibling = root->child;
    if (root->child)
        root->child->back = below;
    root->child = below;
    return root;
}

static struct timer *take_first(struct timer **list)
{
    struct timer *first = *list;

    if (first) {
        *list = first->sibling;
        first->sibling = first->back = NULL;
    }
    return first;
}

/* Pairs up a list of heaps from the left, then joins the pairs from the right. */
static struct timer *meld_list(struct timer *list)
{
    struct timer *pairs = NULL;
    struct timer *heap = NULL;

    while (list) {
        struct timer *first = take_first(&list);
        struct timer *pair = meld(first, take_first(&list));

        pair->sibling = pairs;
        pairs = pair;
    }
    while (pairs)
        heap = meld(heap, take_first(&pairs));
    return heap;
}

void timer_cancel(struct timers *timers, struct timer *timer)
{
    if (!timer->fire)
        return;
    if (timer == timers->first)
        timers->first = NULL;
    else if (timer->back->child == timer)
        timer->back->child = timer->sibling;
    else
        timer->back->sibling = timer->sibling;
    if (timer->sibling)
        timer->sibling->back = timer->back;
    timers->first = meld(timers->first, meld_list(timer->child));
    *timer = (struct timer){0};
}

void timer_set(struct timers *timers, struct timer *timer, aodv_time when, timer_fn *fire)
{
    timer_cancel(timers, timer);
    *timer = (struct timer){.fire = fire, .when = when, .serial = timers->serial++};
    timers->first = meld(timers->first, timer);
}

void timer_hasten(struct timers *timers, struct timer *timer, aodv_time when, timer_fn *fire)
{
    if (!timer->fire || when < timer->when)
        timer_set(timers, timer, when, fire);
}
