#include "daemon/mesh/mac_table.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_ROOM 8

static struct mac_entry *find(const struct mac_table *table, struct aodv_addr addr)
{
    for (size_t i = 0; i < table->count; i++)
        if (aodv_addr_equal(table->entries[i].addr, addr))
            return &table->entries[i];
    return NULL;
}

static void drop(struct mac_table *table, struct mac_entry *entry)
{
    table->count--;
    memmove(entry, entry + 1, (size_t)(table->entries + table->count - entry) * sizeof *entry);
}

static bool make_room(struct mac_table *table)
{
    if (table->count == MAC_TABLE_LIMIT)
        drop(table, table->entries);
    if (table->count < table->room)
        return true;

    size_t room = table->room ? 2 * table->room : FIRST_ROOM;
    struct mac_entry *entries = realloc(table->entries, room * sizeof *entries);
    if (entries) {
        table->entries = entries;
        table->room = room;
    }
    return entries;
}

void mac_table_set(struct mac_table *table, struct aodv_addr addr, const struct ether_addr *mac)
{
    struct mac_entry *old = find(table, addr);

    if (old)
        drop(table, old);
    if (mac && make_room(table))
        table->entries[table->count++] = (struct mac_entry){addr, *mac};
}

const struct ether_addr *mac_table_get(const struct mac_table *table, struct aodv_addr addr)
{
    const struct mac_entry *entry = find(table, addr);

    return entry ? &entry->mac : NULL;
}

void mac_table_clear(struct mac_table *table)
{
    free(table->entries);
    *table = (struct mac_table){0};
}
