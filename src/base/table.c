#include "base/table.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define FIRST_BUCKET_COUNT 8
/* A table gives back the buckets of a busy time, down to this many. */
#define KEPT_BUCKET_COUNT 64

struct table_link {
    LIST_ENTRY(table_link) bucket;
    uint64_t hash; /* beside the chain, so that a search seldom reads another entry's key */
    TAILQ_ENTRY(table_link) order;
    aodv_time put_at;
    alignas(max_align_t) char entry[];
};

static struct table_link *link_of(const void *entry)
{
    return (struct table_link *)((const char *)entry - offsetof(struct table_link, entry));
}

void table_init(struct aodv_table *table, size_t key_size, size_t entry_size, size_t limit,
                struct siphash_secret secret, const aodv_time *clock)
{
    *table = (struct aodv_table){.key_size = key_size,
                                 .entry_size = entry_size,
                                 .limit = MAX(limit, 1),
                                 .secret = secret,
                                 .clock = clock,
                                 .lifetime = AODV_NEVER};
}

void table_clear(struct aodv_table *table)
{
    AODV_TABLE_FOREACH(char, entry, table)
        free(link_of(entry));
    free(table->buckets);
    table_init(table, table->key_size, table->entry_size, table->limit, table->secret,
               table->clock);
}

static uint64_t hash_of(const struct aodv_table *table, const void *key)
{
    return siphash(table->secret, key, table->key_size);
}

static struct table_bucket *bucket_of(const struct aodv_table *table, uint64_t hash)
{
    return &table->buckets[hash & (table->bucket_count - 1)];
}

/* If memory runs out, the old buckets go on serving. */
static void rehash(struct aodv_table *table, size_t count)
{
    struct table_bucket *buckets = calloc(count, sizeof *buckets);
    struct table_link *link;

    if (!buckets)
        return;
    free(table->buckets);
    table->buckets = buckets;
    table->bucket_count = count;
    TAILQ_FOREACH(link, &table->order, order) {
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it does not see TAILQ_REMOVE unlink. */
        struct table_bucket *bucket = bucket_of(table, link->hash);

        LIST_INSERT_HEAD(bucket, link, bucket);
    }
}

void *aodv_table_get(const struct aodv_table *table, const void *key)
{
    struct table_link *link;

    if (table->count == 0)
        return NULL;

    uint64_t hash = hash_of(table, key);
    LIST_FOREACH(link, bucket_of(table, hash), bucket)
        if (link->hash == hash && memcmp(link->entry, key, table->key_size) == 0)
            return link->entry;
    return NULL;
}

void table_touch(struct aodv_table *table, void *entry)
{
    struct table_link *link = link_of(entry);

    link->put_at = *table->clock;
    TAILQ_REMOVE(&table->order, link, order);
    TAILQ_INSERT_TAIL(&table->order, link, order);
}

static void *insert(struct aodv_table *table, const void *key)
{
    if (2 * table->count >= table->bucket_count)
        rehash(table, MAX(2 * table->bucket_count, FIRST_BUCKET_COUNT));

    struct table_link *link = table->buckets ? calloc(1, sizeof *link + table->entry_size) : NULL;
    if (!link)
        return NULL;
    memcpy(link->entry, key, table->key_size);
    link->put_at = *table->clock;
    link->hash = hash_of(table, key);

    struct table_bucket *bucket = bucket_of(table, link->hash);
    LIST_INSERT_HEAD(bucket, link, bucket);
    TAILQ_INSERT_TAIL(&table->order, link, order);
    table->count++;
    return link->entry;
}

void *table_obtain(struct aodv_table *table, const void *key, bool *created)
{
    void *entry = aodv_table_get(table, key);

    *created = !entry;
    if (entry)
        table_touch(table, entry);
    else if (table->count < table->limit)
        entry = insert(table, key);
    return entry;
}

void *aodv_table_put(struct aodv_table *table, const void *key)
{
    void *entry = aodv_table_get(table, key);

    if (entry) {
        table_touch(table, entry);
        return entry;
    }
    entry = insert(table, key);
    if (table->count > table->limit)
        aodv_table_delete(table, aodv_table_next(table, NULL));
    return entry;
}

void aodv_table_delete(struct aodv_table *table, void *entry)
{
    struct table_link *link = link_of(entry);

    LIST_REMOVE(link, bucket);
    TAILQ_REMOVE(&table->order, link, order);
    table->count--;
    if (table->bucket_count > KEPT_BUCKET_COUNT && table->count < table->bucket_count / 16)
        rehash(table, table->bucket_count / 2);
    free(link);
}

void aodv_table_expire(struct aodv_table *table, aodv_time lifetime)
{
    table->lifetime = lifetime;
}

void table_prune(struct aodv_table *table)
{
    AODV_TABLE_FOREACH(char, entry, table) {
        if (*table->clock - link_of(entry)->put_at <= table->lifetime)
            return;
        aodv_table_delete(table, entry);
    }
}

void *aodv_table_next(const struct aodv_table *table, const void *entry)
{
    struct table_link *link =
        entry ? TAILQ_NEXT(link_of(entry), order) : TAILQ_FIRST(&table->order);

    return link ? link->entry : NULL;
}

void *table_previous(const struct aodv_table *table, const void *entry)
{
    struct table_link *link = entry ? TAILQ_PREV(link_of(entry), order) : TAILQ_LAST(&table->order);

    return link ? link->entry : NULL;
}
