#include "policy/hmac/seal.h"

#include "wire/numbers.h"

#include <string.h>

enum { AT_COUNTER = 8, AT_CLOCK = 12, STAMP_SIZE = 16, MAC_SIZE = 16 };

static void describe(struct transcript *transcript, const struct aodv_message *msg,
                     const uint8_t stamp[STAMP_SIZE])
{
    struct aodv_message bare = *msg;

    aodv_ext_remove(&bare, EXT_HMAC, EXT_LAST_SEAL);
    transcript_begin(transcript, "aodvd hmac");
    transcript_add(transcript, stamp, STAMP_SIZE);
    transcript_add_datagram(transcript, &bare);
}

void seal_add(struct aodv_message *msg, const struct keyring *ring, struct stamp stamp)
{
    uint8_t value[STAMP_SIZE + MAX_MESH_KEYS * MAC_SIZE];
    struct transcript transcript;

    memcpy(value, &stamp.index, sizeof stamp.index);
    aodv_u32_write(value + AT_COUNTER, stamp.counter);
    aodv_u32_write(value + AT_CLOCK, stamp.clock_ms);
    describe(&transcript, msg, value);
    aodv_ext_set(msg, EXT_HMAC, value,
                 STAMP_SIZE + keyring_mac(ring, &transcript, MAC_SIZE, value + STAMP_SIZE));
}

/* The MAC leaves out all seals, but only the first of each type is checked. A second one would be
 * room for anyone's bytes. */
static bool repeats_a_seal(const struct aodv_message *msg)
{
    bool seen[EXT_LAST_SEAL - EXT_HMAC + 1] = {false};

    for (size_t at = 0; at < msg->extensions_size; at += 2U + msg->extensions[at + 1]) {
        uint8_t type = msg->extensions[at];

        if (type < EXT_HMAC || type > EXT_LAST_SEAL)
            continue;
        if (seen[type - EXT_HMAC])
            return true;
        seen[type - EXT_HMAC] = true;
    }
    return false;
}

bool seal_is_right(const struct aodv_message *msg, const struct keyring *ring)
{
    struct transcript transcript;
    size_t size;
    const uint8_t *value = aodv_ext_get(msg, EXT_HMAC, &size);

    if (size < STAMP_SIZE || repeats_a_seal(msg))
        return false;
    describe(&transcript, msg, value);
    return keyring_check(ring, &transcript, MAC_SIZE, value + STAMP_SIZE, size - STAMP_SIZE);
}

bool seal_stamp(const struct aodv_message *msg, struct stamp *stamp)
{
    size_t size;
    const uint8_t *value = aodv_ext_get(msg, EXT_HMAC, &size);

    if (size < STAMP_SIZE)
        return false;
    memcpy(&stamp->index, value, sizeof stamp->index);
    stamp->counter = aodv_u32_read(value + AT_COUNTER);
    stamp->clock_ms = aodv_u32_read(value + AT_CLOCK);
    return true;
}
