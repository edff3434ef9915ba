#include "wire/message.h"

#include "wire/addr.h"

#include <string.h>
#include <sys/param.h>

enum { RREQ_SIZE = 24, RREP_SIZE = 20, RERR_SIZE = 4, ACK_SIZE = 2, UNREACHABLE_SIZE = 8 };

#define PREFIX_SIZE_MASK 0x1f
#define MAX_ENCODED_UNREACHABLE                                                                    \
    ((AODV_MAX_DATAGRAM - AODV_MAX_EXTENSIONS - RERR_SIZE) / UNREACHABLE_SIZE)

static size_t fixed_size(uint8_t type, size_t unreachable_count)
{
    switch (type) {
    case AODV_RREP:
        return RREP_SIZE;
    case AODV_RERR:
        return RERR_SIZE + unreachable_count * UNREACHABLE_SIZE;
    case AODV_RREP_ACK:
        return ACK_SIZE;
    default:
        return RREQ_SIZE;
    }
}

int32_t aodv_seq_ahead(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b);
}

enum aodv_kind message_kind(const struct aodv_message *msg)
{
    switch (msg->type) {
    case AODV_RREQ:
        return AODV_KIND_REQUEST;
    case AODV_RREP:
        return aodv_addr_equal(msg->dest, msg->origin) ? AODV_KIND_HELLO : AODV_KIND_REPLY;
    case AODV_RERR:
        return AODV_KIND_ERROR;
    case AODV_RREP_ACK:
        return AODV_KIND_ACK;
    default:
        return AODV_KIND_OTHER;
    }
}

/* RFC 3561 5.1 */
static void read_rreq(const uint8_t *wire, struct aodv_message *msg)
{
    msg->hops = wire[3];
    msg->id = aodv_u32_read(wire + 4);
    msg->dest = aodv_addr_read(wire + 8);
    msg->dest_seq = aodv_u32_read(wire + 12);
    msg->origin = aodv_addr_read(wire + 16);
    msg->origin_seq = aodv_u32_read(wire + 20);
}

static void write_rreq(uint8_t *wire, const struct aodv_message *msg)
{
    wire[2] = 0;
    wire[3] = msg->hops;
    aodv_u32_write(wire + 4, msg->id);
    aodv_addr_write(wire + 8, msg->dest);
    aodv_u32_write(wire + 12, msg->dest_seq);
    aodv_addr_write(wire + 16, msg->origin);
    aodv_u32_write(wire + 20, msg->origin_seq);
}

/* RFC 3561 5.2 */
static void read_rrep(const uint8_t *wire, struct aodv_message *msg)
{
    msg->prefix_size = wire[2] & PREFIX_SIZE_MASK;
    msg->hops = wire[3];
    msg->dest = aodv_addr_read(wire + 4);
    msg->dest_seq = aodv_u32_read(wire + 8);
    msg->origin = aodv_addr_read(wire + 12);
    msg->lifetime_ms = aodv_u32_read(wire + 16);
}

static void write_rrep(uint8_t *wire, const struct aodv_message *msg)
{
    wire[2] = msg->prefix_size & PREFIX_SIZE_MASK;
    wire[3] = msg->hops;
    aodv_addr_write(wire + 4, msg->dest);
    aodv_u32_write(wire + 8, msg->dest_seq);
    aodv_addr_write(wire + 12, msg->origin);
    aodv_u32_write(wire + 16, msg->lifetime_ms);
}

/* RFC 3561 5.3 */
static void read_rerr(const uint8_t *wire, struct aodv_message *msg)
{
    for (size_t i = 0; i < msg->unreachable_count; i++) {
        const uint8_t *entry = wire + RERR_SIZE + i * UNREACHABLE_SIZE;

        msg->unreachable[i].dest = aodv_addr_read(entry);
        msg->unreachable[i].seq = aodv_u32_read(entry + 4);
    }
}

static void write_rerr(uint8_t *wire, const struct aodv_message *msg, size_t count)
{
    wire[2] = 0;
    wire[3] = (uint8_t)count;
    for (size_t i = 0; i < count; i++) {
        uint8_t *entry = wire + RERR_SIZE + i * UNREACHABLE_SIZE;

        aodv_addr_write(entry, msg->unreachable[i].dest);
        aodv_u32_write(entry + 4, msg->unreachable[i].seq);
    }
}

const char *message_decode(const uint8_t *wire, size_t size, struct aodv_message *msg,
                           struct aodv_unreachable unreachable[MAX_UNREACHABLE])
{
    memset(msg, 0, offsetof(struct aodv_message, extensions));
    if (size < ACK_SIZE)
        return "too short for any message";
    msg->type = wire[0];
    msg->flags = wire[1];
    if (msg->type == AODV_RERR && size >= RERR_SIZE) {
        msg->unreachable = unreachable;
        msg->unreachable_count = wire[3];
        if (msg->unreachable_count == 0)
            return "a RERR with no destination";
    }

    size_t fixed = fixed_size(msg->type, msg->unreachable_count);
    if (size < fixed)
        return "too short for its type";
    if (msg->type == AODV_RREP)
        read_rrep(wire, msg);
    else if (msg->type == AODV_RERR)
        read_rerr(wire, msg);
    else if (msg->type != AODV_RREP_ACK)
        read_rreq(wire, msg);
    msg->kind = message_kind(msg);

    const char *problem = extensions_decode(wire + fixed, size - fixed, msg);
    /* AODV-UU pads its RREP-ACK with whatever is in its buffer. */
    return msg->type == AODV_RREP_ACK ? NULL : problem;
}

size_t aodv_encode(const struct aodv_message *msg, uint8_t wire[AODV_MAX_DATAGRAM])
{
    size_t count = MIN(msg->unreachable_count, MAX_ENCODED_UNREACHABLE);
    size_t fixed = fixed_size(msg->type, count);

    wire[0] = msg->type;
    wire[1] = msg->flags;
    if (msg->type == AODV_RREP)
        write_rrep(wire, msg);
    else if (msg->type == AODV_RERR)
        write_rerr(wire, msg, count);
    else if (msg->type != AODV_RREP_ACK)
        write_rreq(wire, msg);
    memcpy(wire + fixed, msg->extensions, msg->extensions_size);
    return fixed + msg->extensions_size;
}

void aodv_relay(struct aodv_message *msg, const struct aodv_message *received)
{
    *msg = *received;
    msg->to = (struct aodv_addr){{0}};
    msg->interface = 0;
    msg->postponed = false;
    msg->hops++;
    msg->ttl--;
    aodv_ext_remove(msg, AODV_EXT_PER_HOP_FIRST, AODV_EXT_PER_HOP_LAST);
}

/* The RREP's own field cannot say 0, and other kinds of reply lack it. */
void reply_set_prefix_length(struct aodv_message *reply, uint8_t length)
{
    reply->prefix_size = length % ADDR_BITS;
    aodv_ext_set(reply, EXT_PREFIX_LENGTH, &length, sizeof length);
}

uint8_t aodv_reply_prefix_length(const struct aodv_message *reply)
{
    size_t size;
    const uint8_t *length = aodv_ext_get(reply, EXT_PREFIX_LENGTH, &size);

    if (size == 1 && *length <= ADDR_BITS)
        return *length;
    return reply->prefix_size ? reply->prefix_size : ADDR_BITS;
}

aodv_time message_waited(const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *ms = aodv_ext_get(msg, EXT_WAITED, &size);

    return size == sizeof(uint32_t) ? aodv_u32_read(ms) * AODV_MS : 0;
}

bool message_set_waited(struct aodv_message *msg, aodv_time total)
{
    uint8_t ms[sizeof(uint32_t)];

    aodv_u32_write(ms, (uint32_t)MIN((total + AODV_MS - 1) / AODV_MS, UINT32_MAX));
    return total == 0 || aodv_ext_set(msg, EXT_WAITED, ms, sizeof ms);
}

struct aodv_addr message_subject(const struct aodv_message *msg)
{
    return msg->kind == AODV_KIND_REPLY ? msg->dest : msg->origin;
}
