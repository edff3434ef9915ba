#include "wire/message.h"

#include "wire/addr.h"

#include <string.h>
#include <sys/param.h>

/* Without the addresses, which are all that IPv6 changes (RFC 3561 13) */
enum { RREQ_SIZE = 16, RREP_SIZE = 12, RERR_SIZE = 4, ACK_SIZE = 2, SEQ_SIZE = 4 };

#define PREFIX_SIZE_MASK 0x1f

static size_t fixed_size(uint8_t type, size_t unreachable_count, size_t addr_size)
{
    switch (type) {
    case AODV_RREP:
        return RREP_SIZE + 2 * addr_size;
    case AODV_RERR:
        return RERR_SIZE + unreachable_count * (addr_size + SEQ_SIZE);
    case AODV_RREP_ACK:
        return ACK_SIZE;
    default:
        return RREQ_SIZE + 2 * addr_size;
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

/* After their first bytes, all messages are pairs of an address and a number. */
static const uint8_t *read_pair(const uint8_t *wire, size_t addr_size, struct aodv_addr *addr,
                                uint32_t *number)
{
    *addr = aodv_addr_get(wire, addr_size);
    *number = aodv_u32_read(wire + addr_size);
    return wire + addr_size + SEQ_SIZE;
}

static uint8_t *write_pair(uint8_t *wire, size_t addr_size, struct aodv_addr addr, uint32_t number)
{
    aodv_u32_write(aodv_addr_put(wire, addr_size, addr), number);
    return wire + addr_size + SEQ_SIZE;
}

/* RFC 3561 5.1 */
static void read_rreq(const uint8_t *wire, size_t addr_size, struct aodv_message *msg)
{
    msg->hops = wire[3];
    msg->id = aodv_u32_read(wire + 4);
    wire = read_pair(wire + 8, addr_size, &msg->dest, &msg->dest_seq);
    read_pair(wire, addr_size, &msg->origin, &msg->origin_seq);
}

static void write_rreq(uint8_t *wire, size_t addr_size, const struct aodv_message *msg)
{
    wire[2] = 0;
    wire[3] = msg->hops;
    aodv_u32_write(wire + 4, msg->id);
    wire = write_pair(wire + 8, addr_size, msg->dest, msg->dest_seq);
    write_pair(wire, addr_size, msg->origin, msg->origin_seq);
}

/* RFC 3561 5.2 */
static void read_rrep(const uint8_t *wire, size_t addr_size, struct aodv_message *msg)
{
    msg->prefix_size = wire[2] & PREFIX_SIZE_MASK;
    msg->hops = wire[3];
    wire = read_pair(wire + 4, addr_size, &msg->dest, &msg->dest_seq);
    read_pair(wire, addr_size, &msg->origin, &msg->lifetime_ms);
}

static void write_rrep(uint8_t *wire, size_t addr_size, const struct aodv_message *msg)
{
    wire[2] = msg->prefix_size & PREFIX_SIZE_MASK;
    wire[3] = msg->hops;
    wire = write_pair(wire + 4, addr_size, msg->dest, msg->dest_seq);
    write_pair(wire, addr_size, msg->origin, msg->lifetime_ms);
}

/* RFC 3561 5.3 */
static void read_rerr(const uint8_t *wire, size_t addr_size, struct aodv_message *msg)
{
    wire += RERR_SIZE;
    for (size_t i = 0; i < msg->unreachable_count; i++)
        wire = read_pair(wire, addr_size, &msg->unreachable[i].dest, &msg->unreachable[i].seq);
}

static void write_rerr(uint8_t *wire, size_t addr_size, const struct aodv_message *msg,
                       size_t count)
{
    wire[2] = 0;
    wire[3] = (uint8_t)count;
    wire += RERR_SIZE;
    for (size_t i = 0; i < count; i++)
        wire = write_pair(wire, addr_size, msg->unreachable[i].dest, msg->unreachable[i].seq);
}

const char *message_decode(const uint8_t *wire, size_t size, enum family family,
                           struct aodv_message *msg,
                           struct aodv_unreachable unreachable[MAX_UNREACHABLE])
{
    size_t addr_size = family_addr_size(family);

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

    size_t fixed = fixed_size(msg->type, msg->unreachable_count, addr_size);
    if (size < fixed)
        return "too short for its type";
    if (msg->type == AODV_RREP)
        read_rrep(wire, addr_size, msg);
    else if (msg->type == AODV_RERR)
        read_rerr(wire, addr_size, msg);
    else if (msg->type != AODV_RREP_ACK)
        read_rreq(wire, addr_size, msg);
    msg->kind = message_kind(msg);

    const char *problem = extensions_decode(wire + fixed, size - fixed, msg);
    /* AODV-UU pads its RREP-ACK with whatever is in its buffer. */
    return msg->type == AODV_RREP_ACK ? NULL : problem;
}

size_t aodv_message_addr_size(const struct aodv_message *msg)
{
    size_t size =
        MAX(MAX(aodv_addr_size(msg->dest), aodv_addr_size(msg->origin)), aodv_addr_size(msg->from));

    return msg->unreachable_count ? MAX(size, aodv_addr_size(msg->unreachable[0].dest)) : size;
}

size_t aodv_encode(const struct aodv_message *msg, uint8_t wire[AODV_MAX_DATAGRAM])
{
    size_t addr_size = aodv_message_addr_size(msg);
    size_t room = AODV_MAX_DATAGRAM - AODV_MAX_EXTENSIONS - RERR_SIZE;
    size_t count = MIN(msg->unreachable_count, room / (addr_size + SEQ_SIZE));
    size_t fixed = fixed_size(msg->type, count, addr_size);

    wire[0] = msg->type;
    wire[1] = msg->flags;
    if (msg->type == AODV_RREP)
        write_rrep(wire, addr_size, msg);
    else if (msg->type == AODV_RERR)
        write_rerr(wire, addr_size, msg, count);
    else if (msg->type != AODV_RREP_ACK)
        write_rreq(wire, addr_size, msg);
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

/* The RREP's own field says only 1 to 31, and other kinds of reply lack it. */
void reply_set_prefix_length(struct aodv_message *reply, uint8_t length)
{
    reply->prefix_size = length <= PREFIX_SIZE_MASK ? length : 0;
    aodv_ext_set(reply, EXT_PREFIX_LENGTH, &length, sizeof length);
}

uint8_t aodv_reply_prefix_length(const struct aodv_message *reply)
{
    size_t size;
    const uint8_t *length = aodv_ext_get(reply, EXT_PREFIX_LENGTH, &size);

    if (size == 1 && *length <= addr_bits(reply->dest))
        return *length;
    return reply->prefix_size ? reply->prefix_size : (uint8_t)addr_bits(reply->dest);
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
