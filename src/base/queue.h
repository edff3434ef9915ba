/*
 * Linked lists whose links are members of their elements. The names are those of queue(3), which
 * musl does not have. A zeroed head is an empty list.
 *
 * An element can leave a LIST without its head being known. A TAILQ can be added to at both ends.
 */
#ifndef AODVD_BASE_QUEUE_H
#define AODVD_BASE_QUEUE_H

#include <stddef.h>

/* clang-format off */
#define LIST_HEAD(name, type) struct name { struct type *first; }
#define LIST_ENTRY(type) struct { struct type *next, **named_by; }
#define TAILQ_HEAD(name, type) struct name { struct type *first, *last; }
#define TAILQ_ENTRY(type) struct { struct type *next, *previous; }
/* clang-format on */

#define LIST_FIRST(head) ((head)->first)
#define LIST_EMPTY(head) (!(head)->first)
#define LIST_NEXT(item, link) ((item)->link.next)
#define LIST_FOREACH(item, head, link)                                                             \
    for ((item) = (head)->first; (item); (item) = (item)->link.next)

#define LIST_INSERT_HEAD(head, item, link)                                                         \
    do {                                                                                           \
        (item)->link.next = (head)->first;                                                         \
        (item)->link.named_by = &(head)->first;                                                    \
        if ((head)->first)                                                                         \
            (head)->first->link.named_by = &(item)->link.next;                                     \
        (head)->first = (item);                                                                    \
    } while (0)

#define LIST_REMOVE(item, link)                                                                    \
    do {                                                                                           \
        __typeof__(item) leaving = (item);                                                         \
                                                                                                   \
        *leaving->link.named_by = leaving->link.next;                                              \
        if (leaving->link.next)                                                                    \
            leaving->link.next->link.named_by = leaving->link.named_by;                            \
    } while (0)

#define TAILQ_FIRST LIST_FIRST
#define TAILQ_EMPTY LIST_EMPTY
#define TAILQ_NEXT LIST_NEXT
#define TAILQ_FOREACH LIST_FOREACH
#define TAILQ_LAST(head) ((head)->last)
#define TAILQ_PREV(item, link) ((item)->link.previous)

/* Makes `right` follow `left`. NULL stands for an end of the list. */
#define TAILQ_JOIN(head, left, right, link)                                                        \
    do {                                                                                           \
        __typeof__((head)->first) on_left = (left), on_right = (right);                            \
                                                                                                   \
        *(on_left ? &on_left->link.next : &(head)->first) = on_right;                              \
        *(on_right ? &on_right->link.previous : &(head)->last) = on_left;                          \
    } while (0)

/* With NULL for `successor`, at the end. */
#define TAILQ_INSERT_BEFORE(head, successor, item, link)                                           \
    do {                                                                                           \
        __typeof__((head)->first) following_it = (successor);                                      \
                                                                                                   \
        TAILQ_JOIN(head, following_it ? following_it->link.previous : (head)->last, item, link);   \
        TAILQ_JOIN(head, item, following_it, link);                                                \
    } while (0)

#define TAILQ_INSERT_HEAD(head, item, link) TAILQ_INSERT_BEFORE(head, (head)->first, item, link)
#define TAILQ_INSERT_TAIL(head, item, link) TAILQ_INSERT_BEFORE(head, NULL, item, link)

/* Asking the head, and not the item, whether the item is first lets clang's analyzer follow it. */
#define TAILQ_REMOVE(head, item, link)                                                             \
    do {                                                                                           \
        __typeof__(item) leaving = (item);                                                         \
                                                                                                   \
        TAILQ_JOIN(head, (head)->first == leaving ? NULL : leaving->link.previous,                 \
                   leaving->link.next, link);                                                      \
    } while (0)

#endif
