#include "policy/receipts/accusation.h"

#include "wire/numbers.h"

#include <string.h>

#define WIRE_SIZE (2 * AODV_ADDR_WIRE_SIZE)
/* So that a liar cannot push out what the others have said. */
#define MAX_BY_ONE_ACCUSER 2
/* Either of the two may be the liar. So a dropper that blames its next hop is left as well. */
#define ACCUSED_WEIGHT 3
#define ACCUSER_WEIGHT 2

void accusations_read(struct accusations *list, const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *value = aodv_ext_get(msg, EXT_ACCUSATIONS, &size);

    list->count = MIN(size / WIRE_SIZE, MAX_ACCUSATIONS);
    for (size_t i = 0; i < list->count; i++, value += WIRE_SIZE)
        list->items[i] =
            (struct accusation){aodv_addr_read(value), aodv_addr_read(value + AODV_ADDR_WIRE_SIZE)};
}

void accusations_write(const struct accusations *list, struct aodv_message *msg)
{
    uint8_t value[MAX_ACCUSATIONS * WIRE_SIZE] = {0};

    for (size_t i = 0; i < list->count; i++) {
        aodv_addr_write(value + i * WIRE_SIZE, list->items[i].accuser);
        aodv_addr_write(value + i * WIRE_SIZE + AODV_ADDR_WIRE_SIZE, list->items[i].accused);
    }
    aodv_ext_set(msg, EXT_ACCUSATIONS, value, list->count * WIRE_SIZE);
}

struct aodv_addr accused_by_searcher(const struct aodv_message *request)
{
    struct accusations list;

    accusations_read(&list, request);
    return list.count > 0 && aodv_addr_equal(list.items[0].accuser, request->origin)
               ? list.items[0].accused
               : NO_ADDRESS;
}

static void remove_at(struct accusations *list, size_t at)
{
    list->count--;
    memmove(list->items + at, list->items + at + 1, (list->count - at) * sizeof *list->items);
}

/* The list stays in the order of age. */
bool accusations_add(struct accusations *list, struct accusation accusation)
{
    unsigned kept = 0;
    bool repeated = false;

    for (size_t i = list->count; i-- > 0;) {
        if (!aodv_addr_equal(list->items[i].accuser, accusation.accuser))
            continue;

        bool same = aodv_addr_equal(list->items[i].accused, accusation.accused);
        repeated |= same;
        if (same || ++kept >= MAX_BY_ONE_ACCUSER)
            remove_at(list, i);
    }
    if (list->count == MAX_ACCUSATIONS)
        remove_at(list, 0);
    list->items[list->count++] = accusation;
    return repeated;
}

void accusations_expire(struct accusations *list, aodv_time now)
{
    for (size_t i = list->count; i-- > 0;)
        if (list->items[i].expires < now)
            remove_at(list, i);
}

unsigned accusations_weight(const struct accusations *list, struct aodv_addr node)
{
    unsigned weight = 0;

    for (size_t i = 0; i < list->count; i++)
        weight += ACCUSED_WEIGHT * aodv_addr_equal(list->items[i].accused, node) +
                  ACCUSER_WEIGHT * aodv_addr_equal(list->items[i].accuser, node);
    return weight;
}
