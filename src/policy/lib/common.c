#include "policy/lib/common.h"

#define ADDRESS_TRIES 32
#define MOST_RANDOM_BITS 62

_Static_assert(ADDR_LIST_SIZE *AODV_MAX_ADDR_SIZE <= UINT8_MAX, "a list fits one extension");

int64_t random_between(struct aodv_context *ctx, int64_t low, int64_t high)
{
    uint64_t value;

    aodv_random(ctx, &value, sizeof value);
    return high <= low ? low : low + (int64_t)(value % (uint64_t)(high - low + 1));
}

/* An IPv6 prefix is nearly empty, and a forger could tell a random address from a node's. So this
 * takes as many bits as the node's own address uses: beside fd66::5 it makes fd66::1 to fd66::fe.
 */
static unsigned host_bits(struct aodv_context *ctx)
{
    const struct aodv_self *self = aodv_self(ctx);
    uint8_t own[AODV_MAX_ADDR_SIZE], mesh[AODV_MAX_ADDR_SIZE];
    size_t same = 0;

    aodv_addr_put(own, self->addr_size, self->addr);
    aodv_addr_put(mesh, self->addr_size, self->mesh.addr);
    while (self->addr_size > sizeof(uint32_t) && same < self->addr_size - 1 &&
           own[same] == mesh[same])
        same++;
    return (unsigned)MIN(8 * self->addr_size - MAX(self->mesh.length, 8 * same), MOST_RANDOM_BITS);
}

struct aodv_addr random_host(struct aodv_context *ctx)
{
    const struct aodv_self *self = aodv_self(ctx);
    int64_t hosts = (INT64_C(1) << host_bits(ctx)) - 2;
    uint8_t wire[AODV_MAX_ADDR_SIZE];

    if (hosts < 1)
        return NO_ADDRESS;

    uint8_t *end = aodv_addr_put(wire, self->addr_size, self->mesh.addr);
    for (int64_t host = random_between(ctx, 1, hosts); host > 0; host >>= 8)
        *--end |= (uint8_t)host;
    return aodv_addr_get(wire, self->addr_size);
}

struct aodv_addr unused_address(struct aodv_context *ctx)
{
    struct aodv_addr second_best = NO_ADDRESS;

    for (int i = 0; i < ADDRESS_TRIES; i++) {
        struct aodv_addr addr = random_host(ctx);

        if (aodv_owns(ctx, addr) || aodv_neighbor(ctx, addr) ||
            aodv_search(ctx, aodv_self(ctx)->addr, addr))
            continue;
        if (!aodv_route(ctx, addr))
            return addr;
        second_best = addr;
    }
    return second_best;
}

bool is_secondhand_reply(const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REPLY && !aodv_addr_equal(msg->from, msg->dest);
}

bool is_judged_reply(const struct aodv_context *ctx, const struct aodv_message *msg)
{
    return aodv_self(ctx)->literal ? msg->kind == AODV_KIND_REPLY : is_secondhand_reply(msg);
}

int64_t seq_lead(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct aodv_route *route = aodv_route(ctx, reply->dest);
    const struct aodv_search *search = aodv_search(ctx, reply->origin, reply->dest);
    bool known = route && route->has_seq;
    /* With no baseline a number is measured from 0, where all start. */
    int64_t lead = known ? (int64_t)aodv_seq_ahead(reply->dest_seq, route->seq) : reply->dest_seq;

    if (search && search->has_seq && !aodv_self(ctx)->literal) {
        int64_t beyond_asked = aodv_seq_ahead(reply->dest_seq, search->seq);

        lead = known ? MIN(lead, beyond_asked) : beyond_asked;
    }
    return lead;
}

uint8_t fake_request_flags(const struct aodv_context *ctx)
{
    return AODV_RREQ_GRATUITOUS | AODV_RREQ_UNKNOWN_SEQ |
           (aodv_self(ctx)->literal ? 0 : AODV_RREQ_DEST_ONLY);
}

bool is_broadcast_request(const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REQUEST && !aodv_addr_is_set(msg->to);
}

void relay_to(struct aodv_message *msg, const struct aodv_message *received, struct aodv_addr to)
{
    aodv_relay(msg, received);
    msg->to = to;
    msg->reliable = true;
}

void turn_into_flood(struct aodv_context *ctx, struct aodv_message *reply, uint8_t type)
{
    struct aodv_message fresh;

    aodv_compose(ctx, &fresh, type);
    reply->type = type;
    reply->id = fresh.id;
    reply->to = NO_ADDRESS;
    reply->interface = 0;
    reply->reliable = false;
}

bool addr_list_has(const struct addr_list *list, struct aodv_addr addr)
{
    for (size_t i = 0; i < list->count; i++)
        if (aodv_addr_equal(list->addrs[i], addr))
            return true;
    return false;
}

void addr_list_add(struct addr_list *list, struct aodv_addr addr)
{
    if (list->count < ADDR_LIST_SIZE && !addr_list_has(list, addr))
        list->addrs[list->count++] = addr;
}

void addr_list_read(struct addr_list *list, const struct aodv_message *msg, uint8_t type)
{
    size_t size, each = aodv_message_addr_size(msg);
    const uint8_t *value = aodv_ext_get(msg, type, &size);

    for (size_t at = 0; at + each <= size; at += each)
        addr_list_add(list, aodv_addr_get(value + at, each));
}

void addr_list_write(const struct addr_list *list, struct aodv_message *msg, uint8_t type)
{
    uint8_t value[ADDR_LIST_SIZE * AODV_MAX_ADDR_SIZE] = {0};
    size_t each = aodv_message_addr_size(msg);

    for (size_t i = 0; i < list->count; i++)
        aodv_addr_put(value + i * each, each, list->addrs[i]);
    aodv_ext_set(msg, type, value, list->count * each);
}

struct aodv_addr ext_addr(const struct aodv_message *msg, uint8_t type)
{
    size_t size;
    const uint8_t *value = aodv_ext_get(msg, type, &size);

    return size == aodv_message_addr_size(msg) ? aodv_addr_get(value, size) : NO_ADDRESS;
}

void ext_set_addr(struct aodv_message *msg, uint8_t type, struct aodv_addr addr)
{
    addr_list_write(&(struct addr_list){{addr}, 1}, msg, type);
}

bool ext_present(const struct aodv_message *msg, uint8_t type)
{
    size_t size;

    return aodv_ext_get(msg, type, &size);
}

bool ext_u8(const struct aodv_message *msg, uint8_t type, uint8_t *value)
{
    size_t size;
    const uint8_t *byte = aodv_ext_get(msg, type, &size);

    if (size == sizeof *value)
        *value = *byte;
    return size == sizeof *value;
}

bool ext_u32(const struct aodv_message *msg, uint8_t type, uint32_t *value)
{
    size_t size;
    const uint8_t *bytes = aodv_ext_get(msg, type, &size);

    if (size != sizeof *value)
        return false;
    *value = aodv_u32_read(bytes);
    return true;
}

void ext_set_u32(struct aodv_message *msg, uint8_t type, uint32_t value)
{
    uint8_t bytes[sizeof value];

    aodv_u32_write(bytes, value);
    aodv_ext_set(msg, type, bytes, sizeof bytes);
}

void note_wrong_keys(struct aodv_context *ctx, struct aodv_addr neighbor, const char *what)
{
    aodv_note_finding(ctx, &(struct aodv_finding){AODV_FINDING_KEYS, neighbor, 10 * MINUTE}, what);
}
