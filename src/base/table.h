/*
 * Bounded hash tables that remember the order in which entries were put.
 * Policies and the engine share them; aodvd/policy.h declares the common half.
 */
#ifndef AODVD_BASE_TABLE_H
#define AODVD_BASE_TABLE_H

#include "base/siphash.h"

#include "base/queue.h"
#include <aodvd/policy.h>

struct table_link;
LIST_HEAD(table_bucket, table_link);

struct aodv_table {
    size_t key_size, entry_size, limit, count;
    struct siphash_secret secret;
    const aodv_time *clock;
    aodv_time lifetime;
    struct table_bucket *buckets;
    size_t bucket_count;
    TAILQ_HEAD(table_order, table_link) order;
};

void table_init(struct aodv_table *table, size_t key_size, size_t entry_size, size_t limit,
                struct siphash_secret secret, const aodv_time *clock);
void table_clear(struct aodv_table *table);
/* Deletes the entries that have outlived the lifetime. */
void table_prune(struct aodv_table *table);
/* Like aodv_table_put, but a full table gives NULL: for entries that others point to. */
void *table_obtain(struct aodv_table *table, const void *key, bool *created);
/* Walks from the newest entry (pass NULL) to the oldest. */
void *table_previous(const struct aodv_table *table, const void *entry);
/* Makes an entry the newest. */
void table_touch(struct aodv_table *table, void *entry);

#endif
