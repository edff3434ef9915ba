/* RFC 3561 9. A message keeps its extensions as they stand on the wire. */
#include "wire/message.h"

#include <string.h>

#define HEADER_SIZE 2

const char *extensions_decode(const uint8_t *wire, size_t size, struct aodv_message *msg)
{
    if (size > AODV_MAX_EXTENSIONS)
        return "too long";
    for (size_t at = 0; at < size; at += HEADER_SIZE + wire[at + 1]) {
        if (size - at < HEADER_SIZE || size - at - HEADER_SIZE < wire[at + 1])
            return "an extension is cut short";
        if (wire[at] >= EXT_FIRST_MANDATORY)
            return "an unknown extension that may not be skipped";
    }
    memcpy(msg->extensions, wire, size);
    msg->extensions_size = size;
    return NULL;
}

/* Where a run of extensions has one of this type; `size` if it has none that is whole. */
static size_t find(const uint8_t *run, size_t size, uint8_t type)
{
    for (size_t at = 0; at + HEADER_SIZE <= size; at += HEADER_SIZE + run[at + 1])
        if (run[at] == type && at + HEADER_SIZE + run[at + 1] <= size)
            return at;
    return size;
}

static const uint8_t *value_in(const uint8_t *run, size_t run_size, uint8_t type, size_t *size)
{
    size_t at = find(run, run_size, type);

    *size = at < run_size ? run[at + 1] : 0;
    return at < run_size ? run + at + HEADER_SIZE : NULL;
}

const uint8_t *aodv_ext_get(const struct aodv_message *msg, uint8_t type, size_t *size)
{
    return value_in(msg->extensions, msg->extensions_size, type, size);
}

void aodv_ext_remove(struct aodv_message *msg, uint8_t first_type, uint8_t last_type)
{
    uint8_t *ext = msg->extensions;
    size_t kept = 0;

    for (size_t at = 0; at < msg->extensions_size;) {
        size_t size = HEADER_SIZE + ext[at + 1];

        if (ext[at] < first_type || ext[at] > last_type) {
            memmove(ext + kept, ext + at, size);
            kept += size;
        }
        at += size;
    }
    msg->extensions_size = kept;
}

bool aodv_ext_set(struct aodv_message *msg, uint8_t type, const void *value, size_t size)
{
    uint8_t ext[HEADER_SIZE + UINT8_MAX] = {type, (uint8_t)size};

    if (size == 0 || size > UINT8_MAX)
        return false;
    /* First, because the value may lie in the extension that it replaces. */
    memcpy(ext + HEADER_SIZE, value, size);
    aodv_ext_remove(msg, type, type);
    size += HEADER_SIZE;
    if (size > AODV_MAX_EXTENSIONS - msg->extensions_size)
        return false;
    memcpy(msg->extensions + msg->extensions_size, ext, size);
    msg->extensions_size += size;
    return true;
}

const uint8_t *aodv_nested_get(const struct aodv_message *msg, uint8_t type, size_t *size)
{
    size_t run_size;
    const uint8_t *run = aodv_ext_get(msg, EXT_NESTED, &run_size);

    return value_in(run, run_size, type, size);
}

bool aodv_nested_set(struct aodv_message *msg, uint8_t type, const void *value, size_t size)
{
    uint8_t run[UINT8_MAX];
    size_t old_size, used = 0;
    const uint8_t *old = aodv_ext_get(msg, EXT_NESTED, &old_size);

    for (size_t at = 0; at + HEADER_SIZE <= old_size; at += HEADER_SIZE + old[at + 1]) {
        size_t whole = HEADER_SIZE + old[at + 1];

        if (old[at] != type && at + whole <= old_size) {
            memcpy(run + used, old + at, whole);
            used += whole;
        }
    }
    if (size == 0 || size > sizeof run || used + HEADER_SIZE + size > sizeof run)
        return false;
    run[used++] = type;
    run[used++] = (uint8_t)size;
    memcpy(run + used, value, size);
    return aodv_ext_set(msg, EXT_NESTED, run, used + size);
}
