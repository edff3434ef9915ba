#include "policy/receipts/format.h"

#include "wire/numbers.h"

#include <math.h>
#include <string.h>

/* For its hops, in an offer, whose nested extensions share 255 bytes. */
#define MAX_PATH_BYTES 160
#define BODY_PARTS 3
#define MAC_SIZE 8
#define SHARE_STEPS 200
/* A weight is one byte, in which this many steps double it. */
#define STEPS_PER_DOUBLING 8
#define NAME_MASK 0xffffff00

/* Further flags of an entry. With neither of the first two, it has none of the packets. */
enum { HAS_ALL = 0x20, HAS_SOME = 0x40, HAS_CREDENTIAL = 0x80 };

/* Without its next hop, its prints and a credential */
#define BARE_ENTRY (2 + MAC_SIZE)
_Static_assert((BARE_ENTRY + MAX_PRINTS / 8) * MAX_PATH + MAX_PATH_BYTES <= MAX_BODY,
               "a report fits");
_Static_assert(BARE_ENTRY *MAX_PATH + MAX_PATH_BYTES + 1 + AODV_MAX_CREDENTIAL <= MAX_BODY,
               "and so does an introduction, which has no prints");

static const uint8_t no_key[AODV_KEY_SIZE];

static size_t node_size(struct aodv_prefix mesh)
{
    size_t whole = aodv_addr_size(mesh.addr);

    return whole == AODV_MAX_ADDR_SIZE ? whole - mesh.length / 8 : whole;
}

size_t longest_path(struct aodv_prefix mesh)
{
    return MIN(MAX_PATH, MAX_PATH_BYTES / node_size(mesh));
}

/* Reading past the end gives zeros, and is noted. */
struct reader {
    const uint8_t *bytes;
    size_t size, at;
    bool overrun;
};

static const uint8_t *take(struct reader *reader, size_t size)
{
    static const uint8_t zeros[UINT8_MAX];

    reader->overrun |= size > reader->size - reader->at;
    if (reader->overrun)
        return zeros;
    reader->at += size;
    return reader->bytes + reader->at - size;
}

static uint64_t take_number(struct reader *reader, size_t size)
{
    const uint8_t *bytes = take(reader, size);
    uint64_t value = 0;

    for (size_t i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

static struct aodv_addr take_node(struct reader *reader, struct aodv_prefix mesh)
{
    static const uint8_t none[AODV_MAX_ADDR_SIZE];
    size_t whole = aodv_addr_size(mesh.addr), size = node_size(mesh);
    uint8_t wire[AODV_MAX_ADDR_SIZE];
    uint8_t *own_part = aodv_addr_put(wire, whole, mesh.addr) - size;

    memcpy(own_part, take(reader, size), size);
    return memcmp(own_part, none, size) == 0 ? NO_ADDRESS : aodv_addr_get(wire, whole);
}

static bool take_path(struct reader *reader, struct aodv_prefix mesh, struct path *path)
{
    path->length = *take(reader, 1);
    if (path->length > longest_path(mesh))
        return false;
    for (size_t i = 0; i < path->length; i++)
        path->hops[i] = take_node(reader, mesh);
    return !reader->overrun;
}

/* Every caller's most is known to fit. */
static uint8_t *extend(struct body *body, size_t size)
{
    body->size += size;
    return body->bytes + body->size - size;
}

static void put_number(struct body *body, uint64_t value, size_t size)
{
    uint8_t *bytes = extend(body, size);

    for (size_t i = size; i-- > 0; value >>= 8)
        bytes[i] = (uint8_t)value;
}

static void put_addr(struct body *body, struct aodv_addr addr)
{
    aodv_addr_put(extend(body, aodv_addr_size(addr)), aodv_addr_size(addr), addr);
}

static void put_node(struct body *body, struct aodv_prefix mesh, struct aodv_addr node)
{
    aodv_addr_put(extend(body, node_size(mesh)), node_size(mesh), node);
}

static void put_path(struct body *body, struct aodv_prefix mesh, const struct path *path)
{
    put_number(body, path->length, 1);
    for (size_t i = 0; i < path->length; i++)
        put_node(body, mesh, path->hops[i]);
}

void body_read(struct body *body, const struct aodv_message *msg)
{
    body->size = 0;
    for (int part = 0; part < BODY_PARTS; part++) {
        size_t size;
        const uint8_t *value = aodv_ext_get(msg, (uint8_t)(EXT_BODY + part), &size);

        if (value)
            memcpy(extend(body, size), value, size);
    }
}

void body_write(const struct body *body, struct aodv_message *msg)
{
    aodv_ext_remove(msg, EXT_BODY, EXT_BODY + BODY_PARTS - 1);
    for (size_t at = 0; at < body->size; at += UINT8_MAX)
        aodv_ext_set(msg, (uint8_t)(EXT_BODY + at / UINT8_MAX), body->bytes + at,
                     MIN(body->size - at, UINT8_MAX));
}

bool path_equal(const struct path *a, const struct path *b)
{
    return a->length == b->length && memcmp(a->hops, b->hops, a->length * sizeof *a->hops) == 0;
}

bool path_has(const struct path *path, struct aodv_addr addr)
{
    for (size_t i = 0; i < path->length; i++)
        if (aodv_addr_equal(path->hops[i], addr))
            return true;
    return false;
}

uint64_t path_hash(const struct path *path, size_t from)
{
    return aodv_hash(no_key, path->hops + from, (path->length - from) * sizeof *path->hops);
}

/* Audits */

bool audit_read(struct audit *audit, struct aodv_prefix mesh, const struct aodv_message *msg)
{
    struct body body;

    body_read(&body, msg);

    struct reader reader = {body.bytes, body.size};
    *audit = (struct audit){{msg->origin, msg->dest},
                            msg->flags,
                            msg->dest_seq,
                            (msg->origin_seq & UINT16_MAX) * AODV_MS,
                            (msg->origin_seq >> 16) * AODV_MS,
                            .mesh = mesh};
    audit->asker = take_node(&reader, mesh);
    audit->introduce = *take(&reader, 1);
    if (!take_path(&reader, mesh, &audit->path))
        return false;
    if (audit->path.length > 0)
        audit->search = (uint32_t)take_number(&reader, 4);

    size_t rest = body.size - reader.at;
    if (audit->introduce) {
        audit->credential_size = MIN(rest, AODV_MAX_CREDENTIAL);
        memcpy(audit->credential, body.bytes + reader.at, audit->credential_size);
    } else {
        while (audit->print_count < MIN(rest / 4, MAX_PRINTS))
            audit->prints[audit->print_count++] = (uint32_t)take_number(&reader, 4);
    }
    return !reader.overrun;
}

void audit_write(const struct audit *audit, struct aodv_message *msg)
{
    struct body body = {.size = 0};

    msg->origin = audit->flow.source;
    msg->dest = audit->flow.dest;
    msg->flags = audit->flags;
    msg->dest_seq = audit->nonce;
    msg->origin_seq = (uint32_t)(MIN(audit->age / AODV_MS, UINT16_MAX) << 16 |
                                 MIN(audit->wait / AODV_MS, UINT16_MAX));
    put_node(&body, audit->mesh, audit->asker);
    put_number(&body, audit->introduce, 1);
    put_path(&body, audit->mesh, &audit->path);
    if (audit->path.length > 0)
        put_number(&body, audit->search, 4);
    memcpy(extend(&body, audit->credential_size), audit->credential, audit->credential_size);
    for (size_t i = 0; i < audit->print_count; i++)
        put_number(&body, audit->prints[i], 4);
    body_write(&body, msg);
}

uint64_t audit_digest(const struct aodv_message *msg)
{
    struct body body, fields = {.size = 0};

    body_read(&body, msg);
    put_number(&fields, msg->type, 1);
    put_number(&fields, msg->flags & ~AUDIT_INSISTENT, 1);
    put_addr(&fields, msg->origin);
    put_addr(&fields, msg->dest);
    put_number(&fields, msg->dest_seq, 4);
    put_number(&fields, msg->origin_seq, 4);
    put_number(&fields, aodv_hash(no_key, body.bytes, body.size), 8);
    return aodv_hash(no_key, fields.bytes, fields.size);
}

uint32_t print_of(const uint8_t *secret, uint32_t nonce, uint64_t fingerprint)
{
    uint8_t input[12];

    aodv_u32_write(input, nonce);
    aodv_u32_write(input + 4, (uint32_t)(fingerprint >> 32));
    aodv_u32_write(input + 8, (uint32_t)fingerprint);
    return (uint32_t)aodv_hash(secret ? secret : no_key, input, sizeof input);
}

uint64_t all_prints(size_t count)
{
    return count == MAX_PRINTS ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

void sampling_secret(const uint8_t key[AODV_KEY_SIZE], uint8_t secret[AODV_KEY_SIZE])
{
    struct body halves = {.size = 0};

    for (uint8_t half = 0; half < 2; half++)
        put_number(&halves, aodv_hash(key, &half, 1), 8);
    memcpy(secret, halves.bytes, AODV_KEY_SIZE);
}

/* Reports */

static size_t set_size(const struct audit *audit)
{
    return (audit->print_count + 7) / 8;
}

bool entry_read(struct entry *entry, const struct body *body, size_t *at, const struct audit *audit)
{
    struct reader reader = {body->bytes, body->size, *at};

    *entry = (struct entry){*take(&reader, 1), .start = *at};
    if (!(entry->flags & ENTRY_END)) {
        entry->next = take_node(&reader, audit->mesh);
        entry->link_loss = fmin((double)*take(&reader, 1) / SHARE_STEPS, 1);
    }
    if (entry->flags & HAS_ALL)
        entry->has = UINT64_MAX;
    else if (entry->flags & HAS_SOME)
        entry->has = take_number(&reader, set_size(audit));
    entry->has &= all_prints(audit->print_count);
    if (entry->flags & HAS_CREDENTIAL) {
        entry->credential_size = *take(&reader, 1);
        entry->credential = take(&reader, entry->credential_size);
    }
    entry->size = reader.at - *at;
    if (audit->flags & AUDIT_KEYED)
        entry->mac = take_number(&reader, MAC_SIZE);
    *at = reader.at;
    return !reader.overrun;
}

/* The hashes inside are keyed too, so a relay cannot look for collisions in them. */
static uint64_t mac_of(const struct mac_input *input, uint64_t has, const uint8_t *entry,
                       size_t entry_size, const uint8_t *rest, size_t rest_size)
{
    struct body all = {.size = 0};

    put_number(&all, input->digest, 8);
    put_number(&all, input->position, 1);
    put_addr(&all, input->previous);
    put_number(&all, aodv_hash(input->key, entry, entry_size), 8);
    put_number(&all, aodv_hash(input->key, rest, rest_size), 8);
    for (size_t i = 0; i < MAX_PRINTS; i++)
        if (has >> i & 1)
            put_number(&all, input->fingerprints[i], 8);
    return aodv_hash(input->key, all.bytes, all.size);
}

bool entry_is_authentic(const struct entry *entry, const struct body *body,
                        const struct mac_input *input)
{
    size_t end = entry->start + entry->size + MAC_SIZE;

    return entry->mac == mac_of(input, entry->has, body->bytes + entry->start, entry->size,
                                body->bytes + end, body->size - end);
}

void entry_prepend(struct body *body, const struct entry *entry, const struct audit *audit,
                   const struct mac_input *input)
{
    struct body made = {.size = 0};
    uint8_t flags = entry->flags & ~(HAS_ALL | HAS_SOME | HAS_CREDENTIAL);

    if (entry->has)
        flags |= entry->has == all_prints(audit->print_count) ? HAS_ALL : HAS_SOME;
    put_number(&made, flags | (entry->credential_size ? HAS_CREDENTIAL : 0), 1);
    if (!(flags & ENTRY_END)) {
        put_node(&made, audit->mesh, entry->next);
        put_number(&made, (uint64_t)lround(entry->link_loss * SHARE_STEPS), 1);
    }
    if (flags & HAS_SOME)
        put_number(&made, entry->has, set_size(audit));
    if (entry->credential_size) {
        put_number(&made, entry->credential_size, 1);
        memcpy(extend(&made, entry->credential_size), entry->credential, entry->credential_size);
    }
    if (audit->flags & AUDIT_KEYED)
        put_number(&made, mac_of(input, entry->has, made.bytes, made.size, body->bytes, body->size),
                   MAC_SIZE);
    if (made.size + body->size > MAX_BODY)
        return;
    memcpy(extend(&made, body->size), body->bytes, body->size);
    *body = made;
}

/* Else a relay could pad its report until an honest one further back had to cut it short. */
bool body_leaves_room(const struct body *body, const struct audit *audit, unsigned position)
{
    return body->size <= (longest_path(audit->mesh) - position) *
                                 (BARE_ENTRY + node_size(audit->mesh) + set_size(audit)) +
                             (audit->introduce ? 1 + AODV_MAX_CREDENTIAL : 0);
}

/* Searches and offers */

uint32_t weight_name(uint32_t salt, struct aodv_addr a, struct aodv_addr b)
{
    bool swap = memcmp(&a, &b, sizeof a) > 0;
    size_t each = MAX(aodv_addr_size(a), aodv_addr_size(b));
    uint8_t input[4 + 2 * AODV_MAX_ADDR_SIZE];

    aodv_u32_write(input, salt);
    aodv_addr_put(aodv_addr_put(input + 4, each, swap ? b : a), each, swap ? a : b);
    return (uint32_t)aodv_hash(no_key, input, 4 + 2 * each) & NAME_MASK;
}

void weights_read(struct weights *weights, const struct aodv_message *search)
{
    struct body body;

    body_read(&body, search);
    weights->salt = search->dest_seq;
    weights->per_hop = search->origin_seq;
    weights->count = MIN(body.size / 4, MAX_WEIGHTS);
    for (size_t i = 0; i < weights->count; i++) {
        uint32_t item = aodv_u32_read(body.bytes + 4 * i);

        weights->items[i] = (struct weight){item & NAME_MASK,
                                            exp2((double)(item & ~NAME_MASK) / STEPS_PER_DOUBLING)};
    }
}

void weights_write(const struct weights *weights, struct aodv_message *search)
{
    struct body body = {.size = 0};

    search->dest_seq = weights->salt;
    search->origin_seq = weights->per_hop;
    for (size_t i = 0; i < weights->count; i++) {
        long steps = lround(STEPS_PER_DOUBLING * log2(fmax(weights->items[i].cost, 1)));

        put_number(&body, weights->items[i].name | (uint32_t)MIN(steps, UINT8_MAX), 4);
    }
    body_write(&body, search);
}

bool offer_read(const struct aodv_message *offer, struct aodv_prefix mesh, struct path *path,
                uint32_t *link_cost)
{
    struct reader reader = {0};

    reader.bytes = aodv_nested_get(offer, NESTED_PATH, &reader.size);
    *link_cost = (uint32_t)take_number(&reader, 4);
    return take_path(&reader, mesh, path);
}

void offer_write(struct aodv_message *offer, struct aodv_prefix mesh, const struct path *path,
                 uint32_t link_cost)
{
    struct body value = {.size = 0};

    put_number(&value, link_cost, 4);
    put_path(&value, mesh, path);
    aodv_nested_set(offer, NESTED_PATH, value.bytes, value.size);
}
